package query

import (
	"slices"
	"strings"
	"unicode"

	"github.com/memberbridge/memberbridge/internal/model"
)

// Searcher returns a test of whether some texts have, between them, every word of a search. Case, accents and the words' order don't count.
func Searcher(search string) func(texts ...string) bool {
	words := strings.FieldsFunc(plainly(search), func(r rune) bool { return unicode.IsSpace(r) || r == ',' })
	return func(texts ...string) bool {
		if len(words) == 0 {
			return true
		}
		whole := strings.Join(texts, " ")
		plain := plainly(whole)
		if !isASCII(whole) { // Müller is also typed as Mueller
			plain += " " + plainly(umlauts.Replace(model.Fold(whole)))
		}
		return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(plain, word) })
	}
}

var umlauts = strings.NewReplacer("ä", "ae", "ö", "oe", "ü", "ue", "ø", "oe", "å", "aa")

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}

// plainly returns a text in lower case, without accents and apostrophes.
func plainly(text string) string {
	if isASCII(text) {
		return strings.ReplaceAll(strings.ToLower(text), "'", "")
	}
	return strings.Map(func(r rune) rune {
		if '\u0300' <= r && r <= '\u036f' { // the marks of other scripts are not mere accents
			return -1
		}
		return r
	}, spelledOut.Replace(apart(text)))
}
