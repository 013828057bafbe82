// Package layering checks that imports point down the layers.
package layering

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/memberbridge/memberbridge/"

var (
	edges = []string{"scim", "ldapsync", "internal/api", "internal/web", "internal/notify", "internal/scimout"}
	core  = []string{
		"internal/roster", "internal/roster/retention", "internal/roster/reports", "internal/roster/entries", "internal/roster/imports", "internal/roster/selfservice",
		"internal/roster/provision", "internal/roster/confirmations", "internal/roster/committees",
		"internal/roster/people", "internal/roster/companies", "internal/roster/feed", "internal/roster/access",
		"internal/roster/rules", "internal/roster/query", "internal/engine", "internal/store", "internal/model", "memdb", "policy",
	}
	// An edge that can't name these can't write a command of its own, and so none that skips a permission.
	closed = []string{"internal/roster/rules", "internal/engine", "internal/store"}
	parts  = slices.Concat([]string{"cmd", "config"}, edges, core)
)

// partOf returns the part that holds pkg, or "" for a helper package, which
// is bound by the rules of whoever imports it.
func partOf(pkg string) (found string) {
	for _, part := range parts {
		if (pkg == part || strings.HasPrefix(pkg, part+"/")) && len(part) > len(found) {
			found = part
		}
	}
	return found
}

func mayImport(from, to string) bool {
	switch {
	case from == to || from == "cmd":
		return true
	case from == "config" || from == "policy":
		return false
	case to == "":
		return true
	case slices.Contains(edges, from):
		return slices.Contains(core, to) && !slices.Contains(closed, to)
	default:
		return slices.Index(core, to) > slices.Index(core, from)
	}
}

// A graph maps each of our packages to those of ours that it imports, and to
// "testing" if it imports that. Test files are not counted.
type graph map[string][]string

// walk visits each chain of imports from pkg, going on where visit says so.
func (g graph) walk(pkg string, visit func(to, chain string) bool) {
	seen := map[string]bool{}
	var from func(pkg, chain string)
	from = func(pkg, chain string) {
		for _, to := range g[pkg] {
			if !seen[to] {
				seen[to] = true
				if next := chain + " -> " + to; visit(to, next) {
					from(to, next)
				}
			}
		}
	}
	from(pkg, pkg)
}

func (g graph) faults() (chains []string) {
	// Only what is in the binary is bound, which leaves fixtures free.
	const binary = "cmd/memberbridge"
	shipped := []string{binary}
	g.walk(binary, func(to, chain string) bool {
		if to == "testing" {
			chains = append(chains, chain)
		}
		shipped = append(shipped, to)
		return true
	})
	for _, pkg := range slices.Sorted(maps.Keys(g)) {
		from := partOf(pkg)
		if !slices.Contains(shipped, pkg) && !slices.Contains(parts, pkg) {
			continue
		}
		g.walk(pkg, func(to, chain string) bool {
			if from == "" && partOf(to) == "config" || from != "" && !mayImport(from, partOf(to)) {
				chains = append(chains, chain)
			}
			return from != "" && partOf(to) == ""
		})
	}
	return chains
}

func read(root fs.FS) (graph, error) {
	g := graph{}
	return g, fs.WalkDir(root, ".", func(file string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && file != "." && (d.Name()[0] == '.' || d.Name() == "testdata"):
			return fs.SkipDir
		case !strings.HasSuffix(file, ".go") || strings.HasSuffix(file, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(root, file)
		if err != nil {
			return err
		}
		parsed, err := parser.ParseFile(token.NewFileSet(), file, source, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range parsed.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			if to, ours := strings.CutPrefix(imported, module); ours || to == "testing" {
				g[path.Dir(file)] = append(g[path.Dir(file)], to)
			}
		}
		return nil
	})
}

func TestImportsPointDown(t *testing.T) {
	g, err := read(os.DirFS("../../.."))
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Contains(g["cmd/memberbridge"], "config") {
		t.Fatalf("the walk missed the binary's imports: %v", g)
	}
	for _, chain := range g.faults() {
		t.Errorf("forbidden import: %s", chain)
	}
}

func TestWrongImportsAreFound(t *testing.T) {
	for _, chain := range [][]string{
		{"scim", "internal/store"},
		{"scim", "ldapsync"},
		{"internal/web", "internal/roster/rules"},
		{"internal/roster/people", "internal/roster/provision"},
		{"internal/api", "internal/helper", "internal/store"},
		{"internal/engine", "internal/roster"},
		{"internal/roster", "scim/internal/filter"},
		{"ldapsync", "config"},
		{"policy", "internal/helper"},
		{"cmd/memberbridge", "internal/fixture", "testing"},
	} {
		g := graph{}
		for i := range len(chain) - 1 {
			g[chain[i]] = []string{chain[i+1]}
		}
		if got, want := fmt.Sprint(g.faults()), "["+strings.Join(chain, " -> ")+"]"; got != want {
			t.Errorf("faults = %s, want %s", got, want)
		}
	}
}
