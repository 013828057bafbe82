package selfservice

import (
	"bytes"
	"fmt"
	"html/template"
	"io/fs"
	"strings"
	"sync"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"

	"github.com/memberbridge/memberbridge/docs/idp"
)

// guide is the part of an IdP's page in the manual that is for a company's contact.
type guide struct {
	Name string
	HTML template.HTML
}

// guideSections are that part. The others are for the association's admins.
var guideSections = []string{"Steps", "What to expect"}

// guideBase stands for the server's URL in the manual.
const guideBase = "BASE/"

var manualGuides = sync.OnceValues(func() (guides []guide, err error) {
	files, _ := fs.Glob(idp.Guides, "*.md") // the pattern is well-formed
	for _, file := range files {
		source, _ := idp.Guides.ReadFile(file) // it is embedded
		g, err := readGuide(string(source))
		if err != nil {
			return nil, fmt.Errorf("the guide %s: %w", file, err)
		}
		guides = append(guides, g)
	}
	return guides, nil
})

func readGuide(source string) (guide, error) {
	title, _, _ := strings.Cut(source, "\n")
	markdown := goldmark.New(goldmark.WithExtensions(extension.Table))
	var html bytes.Buffer
	for _, heading := range guideSections {
		_, rest, found := strings.Cut(source, "\n## "+heading+"\n")
		if !found {
			return guide{}, fmt.Errorf("it has no section %q", heading)
		}
		section, _, _ := strings.Cut(rest, "\n## ")
		if err := markdown.Convert([]byte("### "+heading+"\n"+section), &html); err != nil {
			return guide{}, err
		}
	}
	return guide{strings.TrimPrefix(title, "# "), template.HTML(html.String())}, nil //nolint:gosec // it is made from our own manual
}

// Guides returns them with this server's URL.
func (w view) Guides() ([]guide, error) {
	manual, err := manualGuides()
	base := template.HTMLEscapeString(w.v.site.URL(w.v.g.Request, "/"))
	guides := make([]guide, len(manual))
	for i, g := range manual {
		guides[i] = guide{g.Name, template.HTML(strings.ReplaceAll(string(g.HTML), guideBase, base))} //nolint:gosec // the URL is escaped
	}
	return guides, err
}
