package reqlog

import (
	"net/url"
	"slices"
	"strings"
	"unicode"

	"github.com/memberbridge/memberbridge/scim/internal/wire"
)

const (
	mostMethod = 16
	mostPath   = 512
	mostText   = 200
	// mostBody is how much of a body the request log keeps.
	mostBody = 2 << 10

	hidden = "***"
)

// shown lists the attributes and parameters that explain a verdict or an error. All other
// text is hidden, since an identity provider may map a secret or a home address to any name.
var shown = strings.Fields(`schemas id externalid username active emails members displayname type primary
	op path method bulkid version failonerrors
	filter attributes excludedattributes sortby sortorder startindex count cursor`)

// isShown takes a key or a PATCH path.
func isShown(name string) bool {
	name, _, _ = strings.Cut(wire.Lower(name), "[")
	for _, core := range []string{":core:2.0:user:", ":core:2.0:group:"} {
		name = strings.TrimPrefix(name, "urn:ietf:params:scim:schemas"+core)
	}
	return slices.Contains(shown, strings.TrimSuffix(name, ".value"))
}

func mentionsPassword(text string) bool { return strings.Contains(wire.Lower(text), "password") }

func redactQuery(rawQuery string) string {
	var b strings.Builder
	separator := "?"
	for pair := range strings.SplitSeq(rawQuery, "&") {
		if pair == "" || b.Len() > mostPath {
			continue
		}
		if text, err := url.QueryUnescape(pair); err == nil {
			pair = text
		}
		if name, value, ok := strings.Cut(pair, "="); ok && (!isShown(name) || mentionsPassword(value)) {
			pair = name + "=" + hidden
		}
		b.WriteString(separator + pair)
		separator = "&"
	}
	return b.String()
}

// redactBody keeps a body's shape, and of its text and numbers only what is shown.
func redactBody(body wire.Value) string {
	return cut(string(appendRedacted(nil, body, false)), mostBody)
}

func appendRedacted(dst []byte, v wire.Value, show bool) []byte {
	switch v.Kind() {
	case wire.Object:
		return appendObject(dst, v, show)
	case wire.Array:
		dst = append(dst, '[')
		first := len(dst)
		for item := range v.Items() {
			if len(dst) > mostBody {
				return dst
			}
			dst = appendRedacted(separate(dst, first), item, show)
		}
		return append(dst, ']')
	case wire.String, wire.Number:
		if !show {
			return wire.AppendString(dst, hidden)
		}
		if v.Kind() == wire.String {
			return wire.AppendString(dst, cut(v.Text(), mostText))
		}
	default:
	}
	return append(dst, v[:min(len(v), mostText)]...)
}

// appendObject shows a "value" if the attribute that it is the value of is shown: the one
// that holds the object, or the one that a "path" beside it names.
func appendObject(dst []byte, object wire.Value, showValue bool) []byte {
	dst = append(dst, '{')
	first := len(dst)
	for key, value := range object.Fields() {
		if len(dst) > mostBody {
			return dst
		}
		show := isShown(key)
		switch {
		case wire.SameName(key, "value"):
			show = showValue || isShown(object.Field("path").Text())
		case wire.SameName(key, "filter"):
			show = !mentionsPassword(string(value))
		}
		dst = append(wire.AppendString(separate(dst, first), cut(key, mostText)), ':')
		dst = appendRedacted(dst, value, show)
	}
	return append(dst, '}')
}

func separate(dst []byte, first int) []byte {
	if len(dst) > first {
		return append(dst, ',')
	}
	return dst
}

func cut(s string, most int) string {
	if len(s) <= most {
		return s
	}
	return strings.ToValidUTF8(s[:most], "") + "…"
}

// printable keeps a line a line.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, s)
}
