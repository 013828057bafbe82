package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// A program runs the binary, and returns what it prints.
type program func(args ...string) (string, error)

// help is what --help says of one command.
type help struct {
	about, usage string
	commands     []string
	// flags has each one's names and its meaning.
	flags [][2]string
}

var flagLine = regexp.MustCompile(`^ +((?:-\w, )?--\S+(?: \S+)?) {2,}(.*)`)

func readHelp(text string) (h help, err error) {
	about, rest, found := strings.Cut(text, "Usage:\n")
	if !found {
		return h, fmt.Errorf("this help has no usage: %.80q", text)
	}
	usage, _, _ := strings.Cut(rest, "\n")
	h.about, h.usage = strings.TrimSpace(about), strings.TrimSpace(usage)
	for section := range strings.SplitSeq(strings.TrimSpace(rest), "\n\n") {
		lines := strings.Split(section, "\n")
		for _, line := range lines[1:] {
			switch flag := flagLine.FindStringSubmatch(line); {
			case lines[0] == "Available Commands:":
				h.commands = append(h.commands, strings.Fields(line)[0])
			case lines[0] != "Flags:":
			case flag == nil:
				return h, fmt.Errorf("%s: this is no flag: %q", h.usage, line)
			case flag[1] != "-h, --help":
				h.flags = append(h.flags, [2]string{flag[1], flag[2]})
			}
		}
	}
	return h, nil
}

var escapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, `"`, `\(dq`)

// roff returns text in which nothing is taken for a request.
func roff(text string) string {
	var b strings.Builder
	for line := range strings.SplitSeq(escapes.Replace(text), "\n") {
		if line = strings.TrimSpace(line); line == "" {
			b.WriteString(".PP\n")
			continue
		}
		if strings.HasPrefix(line, `\- `) { // an item of a list
			b.WriteString(".br\n")
		}
		b.WriteString(`\&`)
		for _, r := range line {
			if r > '~' {
				fmt.Fprintf(&b, `\[u%04X]`, r)
			} else {
				b.WriteRune(r)
			}
		}
		b.WriteString("\n")
	}
	return b.String()
}

func manPage(binary program) (string, error) {
	version, err := binary("version")
	if err != nil {
		return "", err
	}
	words := strings.Fields(version)
	var b strings.Builder
	fmt.Fprintf(&b, manHeading, strings.Join(words[:min(2, len(words))], " "))
	if err := describe(&b, binary); err != nil {
		return "", err
	}
	return b.String() + manEnding, nil
}

// describe writes a command and all below it.
func describe(b *strings.Builder, binary program, path ...string) error {
	text, err := binary(append(slices.Clone(path), "--help")...)
	if err != nil {
		return err
	}
	h, err := readHelp(text)
	switch {
	case err != nil:
		return err
	case len(path) == 0:
		b.WriteString(".SH DESCRIPTION\n" + roff(h.about) + ".SH COMMANDS\n")
	case h.commands == nil:
		// The first line is a summary, which has no full stop.
		b.WriteString(".SS\n" + roff(h.usage) + strings.Replace(roff(h.about), "\n\\&", "\n.br\n\\&", 1))
		for _, flag := range h.flags {
			b.WriteString(".TP\n.B\n" + roff(flag[0]) + roff(flag[1]))
		}
	default:
		b.WriteString(".SS\n" + roff("memberbridge "+strings.Join(path, " ")) + roff(h.about))
	}
	for _, name := range h.commands {
		if name == "help" {
			continue
		}
		if err := describe(b, binary, append(slices.Clone(path), name)...); err != nil {
			return err
		}
	}
	return nil
}

const manHeading = `.TH MEMBERBRIDGE 1 "" "%s" "User Commands"
.nh
.ad l
.SH NAME
memberbridge \- decide who is a member, from SCIM to LDAP and SSO gateways
.SH SYNOPSIS
.B memberbridge
.I command
.RI [ arguments "] [" flags ]
`

const manEnding = `.SH ENVIRONMENT
.TP
.B MEMBERBRIDGE_URL
The server that a command calls.
.TP
.B MEMBERBRIDGE_TOKEN
The API token that it calls with.
.PP
Other variables that start with MEMBERBRIDGE_ are settings of the server.
.SH FILES
The Debian package has these:
.TP
.I /etc/memberbridge/memberbridge.yaml
The server's settings.
.TP
.I /var/lib/memberbridge
Its data, and the first admin token.
.SH SEE ALSO
The manual starts at README.md, in
.I /usr/share/doc/memberbridge
or beside the binary in a tarball.
`
