package main

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/servetest"
)

func TestDemo(t *testing.T) {
	testenv.Need(t, "slapd", "slapd")
	var out strings.Builder
	err := run(servetest.Binary(t), &out, func(d *demo) error {
		t.Run("suggestions work", func(t *testing.T) { trySuggestions(t, d) })
		t.Run("a wrong result fails", func(t *testing.T) {
			d.members[mover] = servetest.Member{}
			if d.show(mover, "") == nil {
				t.Error("a member passed for a nonmember")
			}
		})
		return nil
	})
	if err != nil {
		t.Fatalf("%v\n%s", err, &out)
	}
	printed := regexp.MustCompile(` +`).ReplaceAllString(out.String(), " ")
	const member, outsider = " API: member of acme LDAP: uid=", " API: not a member LDAP: not in ou=people\n"
	for _, row := range []string{
		"acme accepts example.com and example.co.jp\n",
		"username@example.com accept" + member + "ana.silva in cn=acme\n",
		"username@fns.example.com accept" + member,
		"username@example.co.jp accept" + member,
		"info@research.example.com accept" + member,
		"guest@notexample.com hold: unlisted_domain" + outsider,
		"guest@notexample.com approved" + member,
		"username@elsewhere.example hold: unlisted_domain" + outsider,
		"in ou=people: accepted (their entry is there)\n username@fns.example.com deactivated" + outsider,
		"in ou=people: refused (no entry)\n",
		"in ou=inactive: refused (their entry is there)\n",
		"kofi@cedar.example the last write API: member of cedar",
		"Mail to mina@dune.example: [Open Sensor Alliance] Confirm your signup\n",
		"mina@dune.example signed up API: member of dune LDAP: uid=mina.rahimi in cn=dune\n",
		"mina@dune.example dues unpaid" + outsider,
		"- They began to sit on Standards Committee for Dune Instruments.\n",
		"pia@borealis.example adopted API: member of borealis LDAP: uid=pnilsen in cn=borealis\n",
	} {
		if !strings.Contains(printed, row) {
			t.Errorf("the demo did not print %q:\n%s", row, &out)
		}
	}
	readme, err := os.ReadFile("../../../README.md")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(regexp.MustCompile("(?s)```text\n(.*?)```").FindStringSubmatch(string(readme))[1]) {
		if !strings.Contains(printed, strings.Join(strings.Fields(line), " ")+"\n") {
			t.Errorf("the README shows a line that the demo did not print: %s", line)
		}
	}
}

func trySuggestions(t *testing.T, d *demo) {
	// curl and ldapsearch are the reader's own, so their lines run only where they exist.
	lines := slices.DeleteFunc(d.suggestions(), func(line string) bool {
		program := strings.Fields(line)[0]
		_, err := exec.LookPath(program)
		return err != nil && (program == "curl" || program == "ldapsearch")
	})
	script := strings.Join(lines, "\n")
	out, err := exec.Command("sh", "-ec", script).CombinedOutput()
	if err != nil || !strings.Contains(string(out), "jun@freelance.example") {
		t.Fatalf("%s\n%v\n%s", script, err, out)
	}
	if strings.Contains(script, "\ncurl ") && !strings.Contains(string(out), `"member":true`) {
		t.Errorf("the pushed user is no member:\n%s", out)
	}
}
