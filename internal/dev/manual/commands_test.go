package manual

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/servetest"
)

// A step is a command of a page, and the lines that it must print. In those, "…" stands for anything.
type step struct {
	command string
	prints  []string
}

// stepsOf takes each line of an sh block, and of a console block those after a prompt.
func stepsOf(text string) (steps []step) {
	for _, block := range fenced.FindAllStringSubmatch(text, -1) {
		for line := range strings.Lines(block[2]) {
			command, prompted := strings.CutPrefix(strings.TrimSpace(line), "$ ")
			switch {
			case block[1] == "sh" || block[1] == "console" && prompted:
				steps = append(steps, step{command: command})
			case block[1] == "console":
				last := &steps[len(steps)-1]
				last.prints = append(last.prints, command)
			}
		}
	}
	return steps
}

func (s step) check(output string) error {
	for _, line := range s.prints {
		pattern := strings.NewReplacer(" …", ".*", "… ", ".*", "…", ".*", " ", " +").Replace(regexp.QuoteMeta(strings.Join(strings.Fields(line), " ")))
		if !regexp.MustCompile(pattern).MatchString(output) {
			return fmt.Errorf("it did not print %q, but:\n%s", line, output)
		}
	}
	return nil
}

// standIns replace the commands that would change the machine or run these tests again. They only check that
// what is named exists. TestDemo runs the demo, and "make check-dist" the packages.
const standIns = `
make() { command make -n -C "$CHECKOUT" "$@"; }
go() { [ "$1" = install ] && [ -f "$CHECKOUT/$2/main.go" ]; }
sudo() { [ "$1 $2" = "apt install" ]; }
`

// A terminal is one shell, in which a page's commands run in order.
type terminal struct {
	dir      string
	keys     io.Writer
	statuses *bufio.Scanner
}

func openTerminal(t *testing.T, server string, env ...string) *terminal {
	term := &terminal{dir: t.TempDir()}
	shell := exec.Command("bash")
	shell.Dir = term.dir
	shell.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "MEMBERBRIDGE_") })
	shell.Env = slices.Concat(shell.Env, env, []string{"CHECKOUT=" + testenv.Checkout(), "MEMBERBRIDGE_LISTEN=" + server, "MEMBERBRIDGE_URL=http://" + server})
	keys, err := shell.StdinPipe()
	must(t, err)
	statuses, err := shell.StdoutPipe()
	must(t, err)
	process, err := testenv.Start(shell, syscall.SIGKILL)
	must(t, err)
	t.Cleanup(func() { _ = process.Stop(syscall.SIGKILL) })
	term.keys, term.statuses = keys, bufio.NewScanner(statuses)
	fmt.Fprintf(keys, "%sPATH=%q:$PATH\n", standIns, filepath.Dir(servetest.Binary(t)))
	return term
}

func (term *terminal) run(s step) error {
	output := filepath.Join(term.dir, "output")
	_ = os.Remove(output) // a server in the background keeps the one that it has
	fmt.Fprintf(term.keys, "{ %s\n} >%q 2>&1 </dev/null; echo $?\n", s.command, output)
	if !term.statuses.Scan() {
		return io.ErrUnexpectedEOF
	}
	printed, err := os.ReadFile(output)
	if status := term.statuses.Text(); err != nil || status != "0" {
		return fmt.Errorf("it ended with %s (%v):\n%s", status, err, printed)
	}
	return s.check(string(printed))
}

// follow runs a page's commands. It repeats one that fails, as a reader would who was quicker than a start or the sync.
func (term *terminal) follow(t *testing.T, text string) {
	steps := stepsOf(text)
	if len(steps) == 0 {
		t.Fatal("the page has no commands")
	}
	for _, s := range steps {
		var first error
		if err := testenv.Poll(func() error {
			err := term.run(s)
			first = cmp.Or(first, err)
			return err
		}); err != nil {
			logs, _ := filepath.Glob(filepath.Join(term.dir, "*", "*.log"))
			for _, name := range logs {
				log, _ := os.ReadFile(name)
				t.Logf("%s:\n%s", name, log)
			}
			t.Fatalf("%s\nAt first %v\nAt last %v", s.command, first, err)
		}
	}
}

func freeAddress(t *testing.T) string { return testenv.Loopback(testenv.FreePort(t)) }

func TestTheReadmesCommandsWork(t *testing.T) {
	t.Parallel()
	openTerminal(t, freeAddress(t)).follow(t, read(t, "README.md"))
}

func TestTheWorkedExamplesAreRight(t *testing.T) {
	t.Parallel()
	openTerminal(t, freeAddress(t)).follow(t, "```sh\nmemberbridge serve &\n```\n"+read(t, "docs/decisions.md"))
}

func TestTheTutorialLeadsToALogin(t *testing.T) {
	t.Parallel()
	slapd, apache := testenv.Need(t, "slapd", "slapd"), testenv.Need(t, "apache2", "apache2-bin")
	path := []string{os.Getenv("PATH"), filepath.Dir(slapd.Path), filepath.Dir(apache.Path)}
	for name, pkg := range map[string]string{"ldappasswd": "ldap-utils", "curl": "curl", "jq": "jq"} {
		path = append(path, filepath.Dir(testenv.Need(t, name, pkg).Path))
	}

	// The page and the files that it uses get other ports, and the folders that the programs were unpacked in.
	server, installed := freeAddress(t), t.TempDir()
	here := strings.NewReplacer(
		"127.0.0.1:8080", server, "127.0.0.1:8081", freeAddress(t), "127.0.0.1:1389", freeAddress(t), "/usr/share/doc/memberbridge", installed,
		"/etc/ldap", filepath.Join(slapd.Root, "etc/ldap"), "/usr/lib/ldap", filepath.Join(slapd.Root, "usr/lib/ldap"),
		"/usr/lib/apache2", filepath.Join(apache.Root, "usr/lib/apache2"),
	)
	for _, name := range filesIn(t, "deploy") {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(installed, name)), 0o700))
		must(t, os.WriteFile(filepath.Join(installed, name), []byte(here.Replace(read(t, name))), 0o600))
	}
	env := []string{"PATH=" + strings.Join(path, ":")}
	for _, v := range slices.Concat(slapd.Command().Env, apache.Command().Env) {
		if strings.HasPrefix(v, "LD_LIBRARY_PATH=") {
			env = append(env, v)
		}
	}
	term := openTerminal(t, server, env...)
	term.follow(t, here.Replace(read(t, "docs/tutorial.md")))
	must(t, term.run(step{command: "wait"})) // its last command stops all that it started
}
