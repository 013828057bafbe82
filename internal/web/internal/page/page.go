// Package page is the look that all pages share: the document around them,
// styles and scripts, the words for numbers and times, and rendering.
package page

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/url"
	"strings"
	"sync"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/roster/access"
)

//go:embed layout.html
var layout string

//go:embed parts.html
var commonParts string

// View is what the layout needs. A page's data embeds it.
type View struct {
	Title string
	// Notice says what was just done, Warning what turned out otherwise than asked, and Problem what to put right.
	Notice, Warning, Problem string
	// Form is what was typed into a form that is being shown again.
	Form url.Values
}

// Value returns what was typed into a field, or else its stored value.
func (v View) Value(field string, stored any) string {
	if typed := v.Form[field]; len(typed) > 0 {
		return typed[0]
	}
	return fmt.Sprint(stored)
}

// Set is a family of pages.
type Set struct {
	pages map[string]func() (*template.Template, error)
}

// Parse reads the pages in files. NAME.html defines "main", and may define
// "body" in place of the plain frame. Every page gets the definitions in the
// files _*.html. base is the path that a proxy puts before the server's own.
func Parse(r *access.Roster, files fs.FS, base string, more template.FuncMap) (*Set, error) {
	shared, err := template.New("document").Funcs(funcs(base)).Funcs(associationFuncs(r, base)).Funcs(more).Parse(layout + commonParts)
	if err != nil {
		return nil, err
	}
	if parts, _ := fs.Glob(files, "_*.html"); parts != nil {
		if _, err := shared.ParseFS(files, parts...); err != nil {
			return nil, err
		}
	}
	names, _ := fs.Glob(files, "[a-z]*.html") // the pattern is well-formed
	s := &Set{map[string]func() (*template.Template, error){}}
	for _, name := range names {
		parse := func() (*template.Template, error) { return template.Must(shared.Clone()).ParseFS(files, name) }
		if _, err := parse(); err != nil {
			return nil, err
		}
		// Each page has its own copy of the shared parts, so only those in use are kept.
		s.pages[strings.TrimSuffix(name, ".html")] = sync.OnceValues(parse)
	}
	return s, nil
}

// Render answers with a whole page, or writes nothing and returns an error.
func (s *Set) Render(c *gin.Context, status int, name string, data any) error {
	parse := s.pages[name]
	if parse == nil {
		return fmt.Errorf("there is no page %q", name)
	}
	t, err := parse()
	if err != nil {
		return err
	}
	var b bytes.Buffer
	if err := t.Execute(&b, data); err != nil {
		return fmt.Errorf("rendering %s: %w", name, err)
	}
	c.Data(status, "text/html; charset=utf-8", b.Bytes())
	return nil
}
