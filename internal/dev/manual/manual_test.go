// Package manual holds the README and the docs to their size, their links and their commands.
package manual

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/manual/page"
	"github.com/memberbridge/memberbridge/internal/dev/testenv"
)

const mostWords = 14_000

var checkout = os.DirFS(testenv.Checkout())

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, name string) string {
	t.Helper()
	text, err := fs.ReadFile(checkout, name)
	must(t, err)
	return string(text)
}

// filesIn lists the files below some folders.
func filesIn(t *testing.T, dirs ...string) (names []string) {
	for _, dir := range dirs {
		must(t, fs.WalkDir(checkout, dir, func(name string, d fs.DirEntry, err error) error {
			if err == nil && d.Name() == "testdata" {
				return fs.SkipDir
			}
			if err == nil && !d.IsDir() {
				names = append(names, name)
			}
			return err
		}))
	}
	return names
}

func pages(t *testing.T) []string {
	return slices.DeleteFunc(filesIn(t, "README.md", "docs"), func(name string) bool { return path.Ext(name) != ".md" })
}

// Words are counted as wc does, with code and tables.
func TestTheWrittenPagesAreShort(t *testing.T) {
	words := 0
	for _, name := range pages(t) {
		if text := read(t, name); path.Dir(name) != "docs/reference" || !strings.HasPrefix(text, page.Stamp) {
			words += len(strings.Fields(text))
		}
	}
	t.Logf("%d words", words)
	if words > mostWords {
		t.Errorf("the written pages have %d words, and may have %d", words, mostWords)
	}
}

var (
	fenced  = regexp.MustCompile("(?ms)^ *```(\\w*)\n(.*?)^ *```$")
	link    = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading = regexp.MustCompile(`(?m)^#+ (.*)$`)
)

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	anchors := map[string][]string{}
	leads := func(from, file, anchor string) {
		if _, err := fs.Stat(checkout, file); err != nil {
			t.Errorf("%s points to %s, which doesn't exist", from, file)
			return
		}
		if anchor != "" && anchors[file] == nil {
			for _, h := range heading.FindAllStringSubmatch(fenced.ReplaceAllString(read(t, file), ""), -1) {
				anchors[file] = append(anchors[file], page.Anchor(h[1]))
			}
		}
		if anchor != "" && !slices.Contains(anchors[file], anchor) {
			t.Errorf("%s points to #%s, which is no heading of %s", from, anchor, file)
		}
	}
	linked := map[string]bool{"README.md": true}
	for _, name := range append(pages(t), "CHANGELOG.md") {
		for _, l := range link.FindAllStringSubmatch(fenced.ReplaceAllString(read(t, name), ""), -1) {
			switch file, anchor, _ := strings.Cut(l[1], "#"); {
			case strings.HasPrefix(file, "https://"):
			case file == "":
				leads(name, name, anchor)
			default:
				file = path.Join(path.Dir(name), file)
				leads(name, file, anchor)
				linked[file] = true
			}
		}
	}
	for _, name := range pages(t) {
		if !linked[name] {
			t.Errorf("no page links to %s", name)
		}
	}

	mention := regexp.MustCompile(`\b(docs/[a-z/-]+\.md)(?:#([\w-]+))?`)
	for _, name := range filesIn(t, "cmd", "config", "deploy", "internal", "ldapsync", "memdb", "policy", "scim") {
		for _, m := range mention.FindAllStringSubmatch(read(t, name), -1) {
			leads(name, m[1], m[2])
		}
	}
}

// The commands of the README and the tutorial are run. Those of the guides must at least exist, with their flags.
func TestTheGuidesNameRealCommands(t *testing.T) {
	reference := read(t, "docs/reference/commands.md")
	command := regexp.MustCompile("(?m)(?:^(?:\\$ )?memberbridge |`(?:memberbridge )?)([a-z]+) ([a-z][a-z-]*)( [^`#\n]*)?")
	for _, name := range pages(t) {
		for _, m := range command.FindAllStringSubmatch(read(t, name), -1) {
			_, verbs, _ := strings.Cut(reference, "\n## "+m[1]+"\n")
			verbs, _, _ = strings.Cut(verbs, "\n## ")
			if path.Dir(name) == "docs/reference" || !strings.Contains(verbs, "\n### ") {
				continue // its first word is none that takes a verb
			}
			if !regexp.MustCompile("\\| `" + m[1] + " " + m[2] + "[ `]").MatchString(verbs) {
				t.Errorf("%s: there is no command %s %s", name, m[1], m[2])
			}
			_, help, _ := strings.Cut(verbs, "\n### "+m[1]+" "+m[2]+"\n")
			help, _, _ = strings.Cut(help, "\n### ")
			for _, flag := range regexp.MustCompile(`--[a-z-]+`).FindAllString(m[3], -1) {
				if flag != "--json" && !regexp.MustCompile("\\| `"+flag+"[ `]").MatchString(help) {
					t.Errorf("%s: %s %s has no %s", name, m[1], m[2], flag)
				}
			}
		}
	}
}
