package imports

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// placeholders are what people type for nothing.
var placeholders = []string{"-", "--", "–", "—", "n/a", "none", "null", `\n`}

func isPlaceholder(cell string) bool { return slices.Contains(placeholders, model.Fold(cell)) }

// given returns a cell, or "" for a placeholder.
func given(cell string) string {
	if isPlaceholder(cell) {
		return ""
	}
	return cell
}

// keyword returns a cell that holds one word of a fixed set, as that set spells it.
func keyword(cell string) string {
	return strings.TrimSuffix(model.Fold(norm.NFKC.String(given(cell))), ".")
}

// The marks that may follow a domain in a cell.
const (
	exactMark      = "(exact)"
	subdomainsMark = "(subdomains)"
	sharedMark     = "(shared)"
)

// domainEntry is one domain of a file.
type domainEntry struct {
	row    int
	domain policy.Domain
	// exact is nil where the file doesn't say.
	exact  *bool
	shared bool
}

func isListSeparator(r rune) bool {
	return unicode.IsSpace(r) || strings.ContainsRune(",;|、，；", r)
}

// readDomains returns the domains in a cell, and lists the faults of the others.
func (im *importer) readDomains(row int, cell string) (entries []domainEntry) {
	var last *domainEntry
	for _, word := range strings.FieldsFunc(strings.ReplaceAll(cell, "(", " ("), isListSeparator) {
		switch mark := model.Fold(word); {
		case isPlaceholder(word) || word == "/":
		case last != nil && (mark == exactMark || mark == subdomainsMark):
			last.exact = new(mark == exactMark)
		case last != nil && mark == sharedMark:
			last.shared = true
		default:
			d, err := query.DomainIn(word)
			if last = new(domainEntry); !im.passes(row, err) {
				continue
			}
			if mark != string(d) && mark != d.Unicode() || word[0] == '@' {
				im.note(row, "%.100q was read as %s.", word, d.Display())
			}
			entries = append(entries, domainEntry{row: row, domain: d})
			last = &entries[len(entries)-1]
		}
	}
	return entries
}

// Domains reads a typed list as an import reads a cell.
func Domains(text string) (domains []companies.DomainInput, err error) {
	var im importer
	for _, e := range im.readDomains(0, text) {
		domains = append(domains, companies.DomainInput{Domain: string(e.domain), Exact: e.exact != nil && *e.exact, AllowShared: e.shared})
	}
	if faults := im.report.Errors; faults != nil {
		return nil, query.InField("domains", query.Fail(query.ErrInvalid, "%s", faults[0].Text))
	}
	return domains, nil
}

// writeDomains is the reverse of readDomains.
func writeDomains(listings []*model.AcceptedDomain) string {
	words := make([]string, len(listings))
	for i, l := range listings {
		if words[i] = string(l.Domain); strings.HasPrefix(words[i], "www.") {
			words[i] = "@" + words[i]
		}
		if l.Exact {
			words[i] += exactMark
		}
		if l.Domain.Shared() {
			words[i] += sharedMark
		}
	}
	return strings.Join(words, " ")
}

// mailbox is an address with a name, as a mail program copies it.
var mailbox = regexp.MustCompile(`^(.*?)\s*<([^<>]*)>$`)

// cutMailbox takes a name and a mailto: off an address.
func cutMailbox(s string) (name, email string) {
	if parts := mailbox.FindStringSubmatch(s); parts != nil {
		name, s = strings.Trim(parts[1], `"`), parts[2]
	}
	const scheme = "mailto:"
	if len(s) > len(scheme) && model.Fold(s[:len(scheme)]) == scheme {
		s = s[len(scheme):]
	}
	return name, s
}

// contactInList is a mailbox, whose name may hold separators, or a bare address.
var contactInList = regexp.MustCompile(`(?:"[^"\n]*"\s*|[^<>@\s,;][^<>@\n;]*)?<[^<>]*>|[^\s,;]+`)

func readContacts(cell string) (contacts []companies.ContactInput) {
	for _, entry := range contactInList.FindAllString(cell, -1) {
		name, email := cutMailbox(entry)
		contacts = append(contacts, companies.ContactInput{Name: name, Email: email})
	}
	return contacts
}

// writeContacts is the reverse of readContacts. The primary one comes first.
func writeContacts(contacts []model.Contact) string {
	var entries []string
	for _, c := range contacts {
		entry := string(c.Email)
		if c.Name != "" {
			entry = `"` + strings.ReplaceAll(c.Name, `"`, "'") + `" <` + entry + ">"
		}
		if c.Primary {
			entries = slices.Insert(entries, 0, entry)
		} else {
			entries = append(entries, entry)
		}
	}
	return strings.Join(entries, "; ")
}

// Spreadsheets save true and false in their own language.
var (
	ticks    = strings.Fields("x ✓ ✔ ✔️ ☑ ☑️ ✅ √ ○ 〇")
	yesWords = append(strings.Fields("true yes y 1 1.0 t on wahr ja j vrai oui verdadero sí si sì vero waar verdadeiro sim prawda tak sant истина да はい 是"), ticks...)
	noWords  = strings.Fields("false no n 0 0.0 f off ☐ falsch nein faux non falso onwaar nee não fałsz nie falskt nej ложь нет いいえ 否")
)

// flagIn reads yes or no, and reports whether the cell is either.
func flagIn(cell string) (yes, isFlag bool) {
	word := keyword(cell)
	yes = slices.Contains(yesWords, word)
	return yes, yes || slices.Contains(noWords, word)
}

// readSuspended returns nil for an empty cell.
func readSuspended(cell string) (*bool, error) {
	switch yes, isFlag := flagIn(cell); {
	case given(cell) == "":
		return nil, nil
	case isFlag || keyword(cell) == "suspended":
		return new(yes || !isFlag), nil
	}
	return nil, query.Fail(query.ErrInvalid, "suspended is %.40q: use true or false", cell)
}
