package query

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// The longest texts that people may type, in characters.
const (
	// maxSlug is the length of a slug or a connection's name: lower-case letters, digits, hyphens and underscores, starting with a
	// letter or a digit.
	maxSlug = 63
	// MaxName is the characters in any other name.
	MaxName = 200
	// MaxNote is the characters in a note.
	MaxNote = 2000
)

var slugPattern = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]*$`)

// CheckSlug refuses a text that is no slug, and calls it what.
func CheckSlug(what, slug string) error {
	if len(slug) > maxSlug || !slugPattern.MatchString(slug) {
		return Fail(ErrInvalid, "%s %.80q must be 1 to %d lower-case letters, digits, hyphens and underscores, and start with a letter or digit", what, slug, maxSlug)
	}
	return nil
}

// spelledOut has the Latin letters that lose no accent to become ASCII.
var spelledOut = strings.NewReplacer("ß", "ss", "æ", "ae", "œ", "oe", "ø", "o", "ł", "l", "đ", "d", "ð", "d", "þ", "th", "ı", "i", "'", "", "’", "")

// SlugFrom makes a slug of a name. It is "" for a name with no Latin letters or digits.
func SlugFrom(name string) string {
	var b strings.Builder
	for _, r := range spelledOut.Replace(apart(name)) {
		switch {
		case 'a' <= r && r <= 'z' || '0' <= r && r <= '9':
			b.WriteRune(r)
		case !unicode.Is(unicode.Mn, r):
			b.WriteByte(' ')
		}
	}
	return NumberedSlug(strings.Join(strings.Fields(b.String()), "-"), 1)
}

// NumberedSlug returns the nth slug with a stem, which is cut to fit. The first has no number.
func NumberedSlug(stem string, n int) string {
	tail := ""
	if n > 1 {
		tail = "-" + strconv.Itoa(n)
	}
	return strings.TrimRight(stem[:min(len(stem), maxSlug-len(tail))], "-") + tail
}

// FreeSlug returns the first slug with a stem that is not taken.
func FreeSlug(stem string, taken func(string) bool) string {
	for n := 1; ; n++ {
		if slug := NumberedSlug(stem, n); !taken(slug) {
			return slug
		}
	}
}

// CleanLine trims one line of text that a person typed.
func CleanLine(what, s string) (string, error) { return CleanText(what, s, MaxName, "") }

// CleanNote trims an admin's note, which may have several lines.
func CleanNote(s string) (string, error) { return CleanText("the note", s, MaxNote, "\r\n\t") }

// CleanText trims a typed text. It refuses one that is too long, or has other control characters than some.
func CleanText(what, s string, limit int, controls string) (string, error) {
	s = strings.TrimSpace(s)
	switch {
	case !utf8.ValidString(s):
		return "", Fail(ErrInvalid, "%s is not valid UTF-8", what)
	case utf8.RuneCountInString(s) > limit:
		return "", Fail(ErrInvalid, "%s is longer than %d characters", what, limit)
	case strings.ContainsFunc(s, func(r rune) bool { return unicode.IsControl(r) && !strings.ContainsRune(controls, r) }):
		return "", Fail(ErrInvalid, "%s contains a line break or another control character", what)
	}
	return s, nil
}

// TypedAddress parses an address that a person typed.
func TypedAddress(s string) (policy.Address, error) {
	a, err := policy.ParseAddress(s)
	if err != nil {
		return "", Fail(ErrInvalid, "%v", err)
	}
	return a, nil
}

// TypedDomain parses a domain that a person typed.
func TypedDomain(s string) (policy.Domain, error) {
	d, err := policy.ParseDomain(strings.TrimSpace(s))
	if err != nil {
		return "", Fail(ErrInvalid, "%v", err)
	}
	return d, nil
}

// CheckOneOf refuses a value outside its set, and lists the set.
func CheckOneOf[T ~string](what string, value T, allowed ...T) error {
	if slices.Contains(allowed, value) {
		return nil
	}
	names := make([]string, len(allowed))
	for i, a := range allowed {
		names[i] = string(a)
	}
	return InField(what, Fail(ErrInvalid, "%s %.40q is unknown: use one of %s", what, string(value), strings.Join(names, ", ")))
}

// CheckKind refuses an unknown kind of user.
func CheckKind(k model.Kind) error {
	return CheckOneOf("kind", k, model.Representative, model.Individual, model.Staff, model.Administrator, model.Nonmember)
}

// Assign sets *to if a new value is given.
func Assign[T any](to, given *T) {
	if given != nil {
		*to = *given
	}
}

// Differing returns a given value unless it is the present one.
func Differing[T comparable](given *T, present T) *T {
	if given != nil && *given == present {
		return nil
	}
	return given
}
