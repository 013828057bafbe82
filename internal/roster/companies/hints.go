package companies

import (
	"fmt"
	"slices"
	"strings"

	"github.com/weppos/publicsuffix-go/publicsuffix"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// HintKind is a likely cause of a mismatch.
type HintKind string

// The kinds of hint.
const (
	// HintPublicProvider means that anyone could have got the address, as at `gmail.com`. Ask for a work address, or approve this one
	// person.
	HintPublicProvider HintKind = "public_provider"
	// HintExactDomain means that the address is below a domain that is listed as exact. Add the subdomain, or add the domain again
	// without `--exact`.
	HintExactDomain HintKind = "exact_domain"
	// HintMissingParent means that the address is beside or above a listed subdomain. Add the parent, if all of it is the company's.
	HintMissingParent HintKind = "missing_parent"
	// HintTypo means that the domain is spelled almost as an accepted one, or looks like it in another script. Have the address
	// corrected in the IdP, and don't add the domain.
	HintTypo HintKind = "typo"
	// HintOtherSuffix means that only the ending differs, as `example.de` does from `example.com`. Ask the company, or have it prove
	// the domain.
	HintOtherSuffix HintKind = "other_suffix"
)

// Hint is a guess at what is wrong with an address. It can name any company, so it is for admins alone.
type Hint struct {
	Kind HintKind
	// Domain is the provider, the exact domain, the missing parent or the accepted domain that was probably meant.
	Domain policy.Domain
	// Company has the accepted domain that the guess rests on, if it rests on one.
	Company string
	Text    string
}

const maxHints = 3

// HintsFor returns the hints about an address of a user, if domain checks apply to them.
func HintsFor(v query.View, u *model.Account, a policy.Address) []Hint {
	if u.Kind != model.Representative {
		return nil
	}
	return hints(v, u.Company, a)
}

// hints says what is probably wrong with an address that nobody's domains
// cover. It compares it with one company's domains, or with "" everyone's.
func hints(v query.View, company string, a policy.Address) (hints []Hint) {
	d := a.Domain()
	if a == "" || v.Owners(d) != nil {
		return nil
	}
	root := Registrable(d)
	if d.Shared() {
		return []Hint{{Kind: HintPublicProvider, Domain: d, Text: d.Display() + " is a public mail provider, so the email says nothing about an employer."}}
	}
	if root.Shared() {
		return []Hint{{Kind: HintPublicProvider, Domain: root, Text: fmt.Sprintf(
			"Anyone can get a name under %s. If %s is the company's own, it can be added; otherwise ask for a work address.", root, d.Display())}}
	}
	listings := model.DomainsByCompany.Prefix(v, "")
	if company != "" {
		listings = model.DomainsByCompany.Equal(v, company)
	}
	for l := range listings.All() {
		h, ok := hintFrom(v, l, d, root, company != "")
		if !ok || !query.OwnsDomains(v.CompanyStatus(l.Company)) || slices.ContainsFunc(hints, func(other Hint) bool { return other.Domain == h.Domain }) {
			continue
		}
		if hints = append(hints, h); len(hints) == maxHints {
			break
		}
	}
	return hints
}

// hintFrom compares d, whose registrable part is root, with one listing. A
// listing of the user's own company is likelier to be meant, so it may differ more.
func hintFrom(v query.View, l *model.AcceptedDomain, d, root policy.Domain, own bool) (Hint, bool) {
	hint := func(kind HintKind, about policy.Domain, format string) (Hint, bool) {
		return Hint{kind, about, l.Company, fmt.Sprintf(format, about.Display(), l.Domain.Display(), model.BeforeStop(v.CompanyName(l.Company)))}, true
	}
	switch {
	case d.Below(l.Domain):
		return hint(HintExactDomain, l.Domain, "%[3]s lists %[1]s as exact, which leaves out its subdomains.")
	case l.Domain.Below(root):
		parent := l.Domain.Parent()
		for parent != d && !d.Below(parent) {
			parent = parent.Parent()
		}
		return hint(HintMissingParent, parent, "%[3]s lists %[2]s but not its parent %[1]s, which would cover the email.")
	case own && BrandOf(root) == BrandOf(Registrable(l.Domain)) && !Within(string(root), string(l.Domain), 1):
		return hint(HintOtherSuffix, l.Domain, "The domain is %[1]s of %[3]s with another ending. It may be theirs too, or a stranger's.")
	}
	// In a short name a slip or two make another name altogether.
	slips := 1
	if own && len(l.Domain) >= len("examples.com") {
		slips = 2
	}
	for at := d; len(at) >= len(root); at = at.Parent() {
		if (own || len(l.Domain) >= len("acme.com")) && Within(string(at), string(l.Domain), slips) {
			return hint(HintTypo, l.Domain, "The domain looks like a typo of %[1]s, which %[3]s lists, or like an imitation of it.")
		}
	}
	if own && Imitates(root, l.Domain) {
		return hint(HintTypo, l.Domain, "The domain differs from %[1]s, which %[3]s lists, by an accent or a letter of another script.")
	}
	return Hint{}, false
}

func isInternational(d policy.Domain) bool { return strings.Contains(string(d), "xn--") }

// Imitates reports whether an international domain reads as another but for a letter or two.
func Imitates(d, other policy.Domain) bool {
	if !isInternational(d) && !isInternational(other) {
		return false
	}
	a, b := []rune(d.Unicode()), []rune(other.Unicode())
	differing := 0
	for i := range min(len(a), len(b)) {
		if a[i] != b[i] {
			differing++
		}
	}
	return len(a) == len(b) && differing <= 2
}

// Registrable returns the domain that somebody registered to have d: example.co.jp for mail.example.co.jp.
func Registrable(d policy.Domain) policy.Domain {
	if root, err := publicsuffix.Domain(string(d)); err == nil {
		return policy.Domain(root)
	}
	return d
}

// BrandOf returns the first label of a registrable domain.
func BrandOf(root policy.Domain) string {
	brand, _, _ := strings.Cut(string(root), ".")
	return brand
}

// Within reports whether so many slips turn a into b. A slip is a letter added,
// dropped or replaced, or two neighbors swapped. It gives up early, where a
// full edit distance would be too slow to run against every domain.
func Within(a, b string, slips int) bool {
	if len(a)-len(b) > slips || len(b)-len(a) > slips {
		return false
	}
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	switch {
	case a == "" || b == "":
		return true
	case slips == 0:
		return false
	}
	swapped := len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0]
	return Within(a[1:], b[1:], slips-1) || Within(a[1:], b, slips-1) || Within(a, b[1:], slips-1) || swapped && Within(a[2:], b[2:], slips-1)
}
