package main

import (
	"fmt"
	"log/slog"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/memberbridge/memberbridge/config"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/baseline"
)

const promisesFile = "testdata/promises.txt"

// Each line of the file is something that the user docs show, and that others may rely on. New ones are welcome.
func TestPublicNamesOnlyGrow(t *testing.T) {
	now := slices.Concat(servedRoutes(t), commandLines(rootCommand()), documentedNames(t))
	slices.Sort(now)
	text := strings.Join(slices.Compact(now), "\n") + "\n"
	if !*baseline.Update || baseline.Sealed() {
		promised, err := os.ReadFile(promisesFile)
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(promised)) {
			if line = strings.TrimSpace(line); !slices.Contains(now, line) {
				t.Errorf("gone or changed: %s", line)
			}
		}
	}
	if *baseline.Update && !t.Failed() {
		if err := os.WriteFile(promisesFile, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

// innerPage matches what only our own pages lead to, which is for people and not for scripts.
var innerPage = regexp.MustCompile(`^/(console|portal|me|assets)/.`)

func servedRoutes(t *testing.T) (lines []string) {
	settings, err := config.Load(config.Sources{Flags: map[string]string{"data": t.TempDir()}})
	if err != nil {
		t.Fatal(err)
	}
	n, err := openNode(t.Context(), settings, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer n.close()
	if err := n.wire(t.Context()); err != nil {
		t.Fatal(err)
	}
	parameter := regexp.MustCompile(`([:*])\w+`)
	for _, route := range n.router.Routes() {
		if !innerPage.MatchString(route.Path) {
			lines = append(lines, "route "+parameter.ReplaceAllString(route.Path, "$1")+" "+route.Method)
		}
	}
	return lines
}

func commandLines(cmd *cobra.Command) []string {
	lines := []string{"command " + cmd.CommandPath()}
	cmd.Flags().VisitAll(func(f *pflag.Flag) { lines = append(lines, lines[0]+" --"+f.Name) })
	for _, sub := range cmd.Commands() {
		lines = append(lines, commandLines(sub)...)
	}
	return lines
}

// documentedNames takes metrics and error codes from the manual, to which their own tests hold them,
// and settings too, unless the loader has forgotten one.
func documentedNames(t *testing.T) (lines []string) {
	find := func(page, pattern string) [][]string {
		text, err := os.ReadFile("../../docs/reference/" + page)
		if err != nil {
			t.Fatal(err)
		}
		return regexp.MustCompile(pattern).FindAllStringSubmatch(string(text), -1)
	}
	for _, match := range find("metrics.md", "`(memberbridge_\\w+)`") {
		lines = append(lines, "metric "+match[1])
	}
	for _, match := range find("api.md", "\\| `([a-z_]+)` \\| (\\d{3}) \\|") {
		lines = append(lines, "code "+match[1]+" "+match[2])
	}
	for _, match := range find("settings.md", "\\| `([a-z_.]+)` \\| `(MEMBERBRIDGE_\\w+)` \\|") {
		if _, err := config.Load(config.Sources{Env: []string{match[2] + "=x"}}); !strings.Contains(fmt.Sprint(err), "unknown") {
			lines = append(lines, "setting "+match[1]+" "+match[2])
		}
	}
	return lines
}
