package query

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/memberbridge/memberbridge/internal/model"
)

// SameName returns the form in which two spellings are surely one name.
func SameName(name string) string {
	return strings.Join(strings.Fields(model.Fold(name)), " ")
}

// apart returns a name in lower case, with its accents as characters of their own.
func apart(name string) string { return norm.NFD.String(model.Fold(norm.NFKC.String(name))) }

var legalForms = strings.Fields(`ab ag and aps as asa bv co company corp corporation gmbh inc incorporated kg kk limited llc llp lp ltd ltda
	nv oy oyj plc pte pty pvt sa sarl sas se spa srl`)

var nameNoise = strings.NewReplacer(".", "", "&", " and ", "株式会社", " ", "有限公司", " ")

// NameWords returns the words of a name, without case, accents and punctuation.
func NameWords(name string) []string {
	plain := nameNoise.Replace(plainly(name))
	return strings.FieldsFunc(plain, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.N, unicode.M) })
}

// LikeName returns the form in which two names are probably one company's:
// without case, accents, punctuation, spaces, a leading "the" and the legal form.
func LikeName(name string) string {
	words := NameWords(name)
	if len(words) > 1 && words[0] == "the" {
		words = words[1:]
	}
	for len(words) > 1 && slices.Contains(legalForms, words[len(words)-1]) {
		words = words[:len(words)-1]
	}
	return strings.Join(words, "")
}

// CompaniesBy groups companies by a form of their names, each group in the order of slugs.
func (v View) CompaniesBy(form func(string) string) map[string][]*model.Company {
	groups := map[string][]*model.Company{}
	for c := range model.Companies.All(v) {
		if key := form(c.Name); key != "" {
			groups[key] = append(groups[key], c)
		}
	}
	return groups
}
