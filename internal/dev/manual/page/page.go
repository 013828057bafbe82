// Package page writes the pages of docs/reference, and reads the constants of our source for them.
package page

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
)

// Stamp is the first line of every generated page.
const Stamp = "<!-- Generated from the code by \"make reference\". Don't edit it. -->\n"

var update = flag.Bool("update-reference", false, "write docs/reference as the code now has it")

// A Page is Markdown in the making. Its methods fail the test for what the code leaves undescribed.
type Page struct {
	testing.TB
	file string
	text strings.Builder
}

// New starts the page with a file name and a title.
func New(t testing.TB, file, title string) *Page {
	p := &Page{TB: t, file: file}
	p.text.WriteString(Stamp + "# " + title + "\n")
	return p
}

// Text adds a block, unless it is empty.
func (p *Page) Text(text string) {
	if text != "" {
		p.text.WriteString("\n" + text + "\n")
	}
}

// Section starts one, with the blocks that lead into it.
func (p *Page) Section(title string, blocks ...string) {
	p.Text("## " + title)
	for _, block := range blocks {
		p.Text(block)
	}
}

// Table adds one, unless it has no rows. The head has bars between its cells.
func (p *Page) Table(head string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	escape := strings.NewReplacer("|", `\|`, "\n", " ")
	lines := []string{"| " + head + " |", strings.Repeat("|---", strings.Count(head, "|")+1) + "|"}
	for _, row := range rows {
		line := "|"
		for _, cell := range row {
			line += " " + escape.Replace(cell) + " |"
		}
		lines = append(lines, line)
	}
	p.Text(strings.Join(lines, "\n"))
}

// Check fails unless the page's file is current. With -update-reference it writes the file instead.
func (p *Page) Check() {
	p.Helper()
	path := filepath.Join(testenv.Checkout(), "docs", "reference", p.file)
	if *update {
		if err := os.WriteFile(path, []byte(p.text.String()), 0o644); err != nil {
			p.Fatal(err)
		}
	} else if stored, _ := os.ReadFile(path); string(stored) != p.text.String() { // a missing file differs too
		p.Errorf(`docs/reference/%s is out of date: run "make reference"`, p.file)
	}
}

// Code returns values as inline code, with commas between. It leaves out empty ones.
func Code[T any](values ...T) string {
	var all []string
	for _, value := range values {
		if text := fmt.Sprint(value); text != "" {
			all = append(all, "`"+text+"`")
		}
	}
	return strings.Join(all, ", ")
}

// Capital starts a text with a capital letter.
func Capital(text string) string {
	if text == "" {
		return ""
	}
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}

// Anchor returns the fragment that leads to a heading, as GitHub makes it.
func Anchor(heading string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == ' ':
			return '-'
		case r == '-' || r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r):
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}
