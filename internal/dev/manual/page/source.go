package page

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
)

// A declaration is a constant or a variable at the top of one of the product's files.
type declaration struct {
	*ast.ValueSpec
	dir, doc string
	file     *ast.File
}

var declarations = sync.OnceValues(func() (all []declaration, err error) {
	root := os.DirFS(testenv.Checkout())
	visit := func(name string, _ fs.DirEntry, err error) error {
		if name == "internal/dev" {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		text, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for _, decl := range file.Decls {
			if group, ok := decl.(*ast.GenDecl); ok && (group.Tok == token.CONST || group.Tok == token.VAR) {
				for _, spec := range group.Specs {
					spec := spec.(*ast.ValueSpec)
					if !group.Lparen.IsValid() {
						spec.Doc = group.Doc
					}
					all = append(all, declaration{spec, path.Dir(name), spec.Doc.Text(), file})
				}
			}
		}
		return nil
	}
	for _, dir := range []string{"policy", "internal", "ldapsync", "scim"} {
		if err := fs.WalkDir(root, dir, visit); err != nil {
			return nil, err
		}
	}
	return all, nil
})

func (p *Page) source() []declaration {
	all, err := declarations()
	if err != nil {
		p.Fatal(err)
	}
	return all
}

// opening is the part of a comment that names its declaration.
var opening = regexp.MustCompile(`^\w+( and \w+)? (is|are|means)( that|:)? `)

// row returns a declaration's value, and the first paragraph of its comment. Further ones are for maintainers.
func (p *Page) row(d declaration) []string {
	about, _, _ := strings.Cut(d.doc, "\n\n")
	about = strings.Join(strings.Fields(about), " ")
	if name := d.Names[0].Name; !strings.HasPrefix(about, name+" ") || !opening.MatchString(about) {
		p.Errorf(`%s: the reference needs a comment that starts "%s is" or "%[2]s means"`, d.dir, name)
	}
	var values []string
	for _, value := range d.Values {
		values = append(values, p.show(d, value))
	}
	return []string{strings.Join(values, " and "), Capital(opening.ReplaceAllString(about, ""))}
}

// OfType returns the value and the description of each constant of a type, such as "model.AlertKind", in any package.
func (p *Page) OfType(name string) (rows [][]string) {
	for _, d := range p.source() {
		var has string
		switch t := d.Type.(type) {
		case *ast.Ident:
			has = d.file.Name.Name + "." + t.Name
		case *ast.SelectorExpr:
			has = fmt.Sprint(t.X, ".", t.Sel)
		}
		if has == name && d.Values != nil {
			rows = append(rows, p.row(d))
		}
	}
	if rows == nil {
		p.Errorf("there is no constant of the type %s", name)
	}
	return rows
}

// Named does the same for some declarations. Each list has a package's folder and then names, or with no names means all.
func (p *Page) Named(lists ...string) (rows [][]string) {
	for _, list := range lists {
		words := strings.Fields(list)
		for _, name := range words[1:] {
			rows = append(rows, p.row(p.find(words[0], name)))
		}
		for _, d := range p.source() {
			if len(words) == 1 && d.dir == words[0] {
				rows = append(rows, p.row(d))
			}
		}
	}
	return rows
}

// About returns only the description of one.
func (p *Page) About(dir, name string) string {
	d := p.find(dir, name)
	d.ValueSpec = &ast.ValueSpec{Names: d.Names}
	return p.row(d)[1]
}

func (p *Page) find(dir, name string) declaration {
	i := slices.IndexFunc(p.source(), func(d declaration) bool { return d.dir == dir && d.Names[0].Name == name })
	if i < 0 {
		p.Fatalf("%s has no %s", dir, name)
	}
	return p.source()[i]
}

// resolve follows a name to the expression that defines it, if that is ours.
func (p *Page) resolve(d declaration, e ast.Expr) (declaration, ast.Expr) {
	switch name := e.(type) {
	case *ast.Ident:
		d = p.find(d.dir, name.Name)
		return p.resolve(d, d.Values[0])
	case *ast.SelectorExpr:
		for _, imported := range d.file.Imports {
			dir, ours := strings.CutPrefix(strings.Trim(imported.Path.Value, `"`), "github.com/memberbridge/memberbridge/")
			if ours && path.Base(dir) == fmt.Sprint(name.X) {
				d = p.find(dir, name.Sel.Name)
				return p.resolve(d, d.Values[0])
			}
		}
	}
	return d, e
}

func (p *Page) show(d declaration, e ast.Expr) string {
	d, e = p.resolve(d, e)
	switch e := e.(type) {
	case *ast.CompositeLit:
		return p.showAll(d, e.Elts...)
	case *ast.CallExpr: // one that makes a set of its arguments
		return p.showAll(d, e.Args...)
	case *ast.BinaryExpr:
		if e.Op == token.ADD { // two lists of words
			return p.showAll(d, e.X, e.Y)
		}
	case *ast.KeyValueExpr:
		return p.show(d, e.Key) + " " + p.show(d, e.Value)
	case *ast.BasicLit:
		if text, err := strconv.Unquote(e.Value); err == nil {
			return Code(strings.Join(strings.Fields(strings.TrimPrefix(text, ",")), " "))
		}
	}
	n, units := p.evaluate(d, e)
	for _, u := range units {
		if n%u.size == 0 {
			if n == u.size {
				return "1 " + u.one
			}
			return Number(n/u.size) + " " + cmp.Or(u.several, u.one)
		}
	}
	return Number(n)
}

func (p *Page) showAll(d declaration, all ...ast.Expr) string {
	var shown []string
	for _, e := range all {
		shown = append(shown, p.show(d, e))
	}
	return strings.Join(shown, ", ")
}

type unit struct {
	size         int64
	one, several string
}

var (
	sizes = []unit{{1 << 20, "MiB", ""}, {1 << 10, "KiB", ""}}
	times = []unit{
		{int64(24 * time.Hour), "day", "days"}, {int64(time.Hour), "hour", "hours"}, {int64(time.Minute), "minute", "minutes"},
		{int64(time.Second), "second", "seconds"}, {int64(time.Millisecond), "millisecond", "milliseconds"},
	}
)

// evaluate takes a product of numbers, in which a shift makes a size and a constant of package time a duration.
func (p *Page) evaluate(d declaration, e ast.Expr) (int64, []unit) {
	d, e = p.resolve(d, e)
	switch e := e.(type) {
	case *ast.BasicLit:
		if n, err := strconv.ParseInt(e.Value, 0, 64); err == nil {
			return n, nil
		}
	case *ast.SelectorExpr:
		if i := slices.IndexFunc(times, func(u unit) bool { return strings.EqualFold(u.one, e.Sel.Name) }); i >= 0 {
			return times[i].size, times
		}
	case *ast.BinaryExpr:
		x, ofX := p.evaluate(d, e.X)
		y, ofY := p.evaluate(d, e.Y)
		switch e.Op {
		case token.SHL:
			return x << y, sizes
		case token.MUL:
			return x * y, slices.Concat(ofX, ofY)
		}
	}
	p.Fatalf("%s: the reference can't work out the value of %s", d.dir, d.Names[0])
	return 0, nil
}

// Number has commas between the thousands.
func Number(n int64) string {
	if n < 1000 {
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%s,%03d", Number(n/1000), n%1000)
}
