package layout

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/runes"
	"golang.org/x/text/unicode/norm"
)

// maxText is the bytes in a text value in the directory. A longer one is cut, and line breaks and repeated spaces become one
// space.
const maxText = 1024

// text returns s as a directory string: valid UTF-8 on one line, of bounded
// length, and without the spaces that a server would ignore.
func text(s string) string {
	s = strings.Join(strings.FieldsFunc(strings.ToValidUTF8(s, "\uFFFD"), func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r)
	}), " ")
	return cut(s, maxText, utf8.RuneLen)
}

// cut returns as much of s as fits limit.
func cut(s string, limit int, width func(rune) int) string {
	for i, r := range s {
		if limit -= width(r); limit < 0 {
			return strings.TrimRight(s[:i], " ")
		}
	}
	return s
}

// GroupNames returns the names that a group's entry may have, the best first.
// The label itself is one only if a server would keep it as it is: otherwise
// "admins " could be given the access of "admins". The last name ends in a
// digest of the group's id, so no other group has it.
func (l Layout) GroupNames(label, id string) []string {
	visible := strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point) {
			return -1
		}
		return r
	}, label)
	name := cut(text(norm.NFKC.String(visible)), l.MaxName, l.NameWidth)
	digest := sha256.Sum256([]byte(id))
	own := name + "~" + hex.EncodeToString(digest[:6])
	if name == label {
		return []string{name, own}
	}
	return []string{own}
}

// NameKey is the same for group names that a server may take for one.
func (l Layout) NameKey(name string) string {
	if l.FoldsAccents {
		name = runes.Remove(runes.In(unicode.Mn)).String(norm.NFD.String(name))
	}
	return cases.Fold().String(name)
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
}

// isPhone reports whether s has a digit and fits the Telephone Number syntax of RFC 4517.
func isPhone(s string) bool {
	return isASCII(s) && strings.ContainsAny(s, "0123456789") && !strings.ContainsFunc(s, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(" '()+,-./:=?", r)
	})
}
