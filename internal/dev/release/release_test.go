package main

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func expect(t *testing.T, text string, has, lacks []string) {
	t.Helper()
	for _, part := range slices.Concat(has, lacks) {
		if want := slices.Contains(has, part); strings.Contains(text, part) != want {
			t.Errorf("it should have %q: %t", part, want)
		}
	}
}

func TestTheManPageHasEachCommandAndFlag(t *testing.T) {
	page, err := manPage(func(args ...string) (string, error) {
		run := func(cmd *cobra.Command, _ []string) { cmd.Println("memberbridge v1.2.0 go1") }
		root, company := &cobra.Command{Use: "memberbridge", Long: "Decides."}, &cobra.Command{Use: "company", Short: "Manage companies"}
		add := &cobra.Command{Use: "add SLUG", Long: "Add one\n.csv files, as in C:\\Müller", Run: run}
		add.Flags().StringP("name", "n", "", "what it is called")
		add.Flags().Bool("dry-run", false, "change nothing")
		company.AddCommand(add)
		root.AddCommand(company, &cobra.Command{Use: "version", Short: "Print it", Run: run})
		var out strings.Builder
		root.SetOut(&out)
		root.SetArgs(args)
		err := root.Execute()
		return out.String(), err
	})
	if err != nil {
		t.Fatal(err)
	}
	expect(t, page, []string{
		`"memberbridge v1.2.0"`, "Decides.", "Manage companies", "memberbridge company add SLUG [flags]", "Add one\n.br\n" + `\&.csv files, as in C:\eM\[u00FC]ller`,
		`\-n, \-\-name string` + "\n" + `\&what it is called`, `\-\-dry\-run` + "\n" + `\&change nothing`,
	}, []string{`\-\-help`, "memberbridge help"})
}

func TestTheLicencesAreThoseOfWhatIsLinked(t *testing.T) {
	linked, err := linkedOn("linux/amd64")
	if err != nil {
		t.Fatal(err)
	}
	text, err := licences(linked)
	if err != nil {
		t.Fatal(err)
	}
	expect(t, text, []string{"The Go standard library: ", "Mozilla Public License, version 2.0", "LICENSE-SQLITE", ": NOTICE"}, nil)
	expect(t, strings.Join(slices.Collect(maps.Keys(linked)), "\n"), []string{"github.com/gin-gonic/gin v"}, []string{"chromedp", "memberbridge"})
}

func TestALicenceIsFoundAboveAPackageOrMissed(t *testing.T) {
	root := filepath.Join(t.TempDir(), "module")
	for file, text := range map[string]string{"../LICENSE": "outside", "taken/COPYING": "taken in", "taken/deep/license.go": "code", "unused/LICENSE": "not linked"} {
		file = filepath.Join(root, file)
		if err := os.MkdirAll(filepath.Dir(file), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	text, err := licences(map[string]module{"m v1": {root, []string{root, filepath.Join(root, "taken/deep")}}})
	if err != nil {
		t.Fatal(err)
	}
	expect(t, text, []string{"m v1: taken/COPYING\n\ntaken in"}, []string{"outside", "license.go", "not linked"})
	if _, err := licences(map[string]module{"m v1": {root, []string{root}}}); err == nil {
		t.Error("a module without a licence would be shipped")
	}
}
