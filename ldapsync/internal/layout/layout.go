// Package layout says what the directory should look like: where each entry
// goes, what it holds, and how one that was read differs. It does no I/O.
package layout

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/ldapsync/internal/dialect"
)

// A Unit is one of the organizational units that hold our entries. By default it is directly below the base, under this name.
type Unit string

// The units.
const (
	// People is the OU of exactly the members, unless others put people there. The DN of an entry that we made never changes, and is
	// never used again.
	People Unit = "people"
	// Companies is the OU with a group for each company. A suspended company's is empty, and an applied or former one has none. After
	// a merger, the absorbed slug's group has the survivor's members.
	Companies Unit = "companies"
	// Groups is the OU of the IdPs' groups, which list only members.
	Groups Unit = "groups"
	// Inactive is the OU of former members, who are locked. Entries below a person's move with it, and are locked with it.
	Inactive Unit = "inactive"
	// Committees is the OU with a group for each committee. It is made with the first one, so an association without any needs no
	// rights for it.
	Committees Unit = "committees"
)

// Units lists those that every tree has, and allUnits the others too.
var (
	Units    = []Unit{People, Companies, Groups, Inactive}
	allUnits = append(slices.Clone(Units), Committees)
)

// A Layout is one installation's tree below one base, on one kind of server.
type Layout struct {
	*dialect.Dialect
	Base string
	// Marker is on every entry of this installation's.
	Marker string
	// dns has each unit's DN as it was given, and keys its Key.
	dns, keys map[Unit]string
}

// New returns the layout of an installation. A unit that dns lacks has its default.
func New(d *dialect.Dialect, base string, dns map[Unit]string, installation string) (Layout, error) {
	l := Layout{Dialect: d, Base: base, Marker: MarkerPrefix + strings.ToLower(installation), dns: map[Unit]string{}, keys: map[Unit]string{}}
	if _, err := ldap.ParseDN(base); err != nil {
		return l, fmt.Errorf("the base DN %q: %w", base, err)
	}
	for i, unit := range allUnits {
		dn := cmp.Or(dns[unit], "ou="+string(unit)+","+base)
		if l.dns[unit], l.keys[unit] = dn, Key(dn); !IsBelow(l.keys[unit], Key(base)) {
			return l, fmt.Errorf("ldap.%s_dn must be a whole DN below ldap.base_dn, and %q is not below %q", unit, dn, base)
		}
		for _, other := range allUnits[:i] {
			switch a, b := l.keys[unit], l.keys[other]; {
			case a != b && !IsBelow(a, b) && !IsBelow(b, a):
			case unit == Committees && dns[unit] == "": // it then has no DN until an admin gives one
				delete(l.dns, unit)
				delete(l.keys, unit)
			default:
				return l, fmt.Errorf("ldap.%s_dn and ldap.%s_dn must lie apart, and are %q and %q", other, unit, l.dns[other], dn)
			}
		}
	}
	return l, nil
}

// Key returns a DN in the one spelling by which DNs are compared, or "" for what is none. A comma in it always ends an RDN.
func Key(dn string) string {
	// Parsing each would be most of the cost of reading a large group.
	if !strings.ContainsFunc(dn, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`\+"#;<>`, r) }) && strings.Count(dn, "=") == strings.Count(dn, ",")+1 {
		return strings.ToLower(dn)
	}
	parsed, err := ldap.ParseDN(dn)
	if err != nil {
		return ""
	}
	rdns := make([]string, len(parsed.RDNs))
	for i, rdn := range parsed.RDNs {
		var parts []string
		for _, a := range rdn.Attributes {
			parts = append(parts, strings.ToLower(a.Type)+"="+keyEscapes.Replace(model.Fold(strings.Join(strings.Fields(a.Value), " "))))
		}
		slices.Sort(parts)
		rdns[i] = strings.Join(parts, "+")
	}
	return strings.Join(rdns, ",")
}

var keyEscapes = strings.NewReplacer(`\`, `\5c`, ",", `\2c`, "+", `\2b`, "=", `\3d`)

// IsBelow takes two Keys.
func IsBelow(key, above string) bool {
	rest, ends := strings.CutSuffix(key, above)
	return ends && strings.HasSuffix(rest, ",")
}

// Split returns the first RDN of a DN and the rest, as they are spelled.
func Split(dn string) (rdn, parent string) {
	for i := 0; i < len(dn); i++ {
		switch dn[i] {
		case '\\':
			i++
		case ',':
			return dn[:i], strings.TrimLeft(dn[i+1:], " ")
		}
	}
	return dn, ""
}

// namedBy returns the value of an attribute in a DN's first RDN, or "".
func namedBy(dn, attribute string) string {
	rdn, _ := Split(dn)
	parsed, err := ldap.ParseDN(rdn)
	if err != nil || len(parsed.RDNs) == 0 {
		return ""
	}
	for _, a := range parsed.RDNs[0].Attributes {
		if strings.EqualFold(a.Type, attribute) {
			return a.Value
		}
	}
	return ""
}

// UnitDN returns the DN of a unit.
func (l Layout) UnitDN(u Unit) string { return l.dns[u] }

// In reports whether a DN is anywhere below a unit.
func (l Layout) In(u Unit, dn string) bool { return IsBelow(Key(dn), l.keys[u]) }

// A Place is where an entry stands: directly in a unit, under the attribute
// that names entries there. The zero Place is anywhere else.
type Place struct {
	Unit Unit
	Name string
}

// RDN returns the first part of a place's DN. Samba refuses a bare "=" in a value.
func (l Layout) RDN(p Place) string {
	return l.naming(p.Unit) + "=" + strings.ReplaceAll(ldap.EscapeDN(p.Name), "=", `\3D`)
}

func (l Layout) naming(u Unit) string {
	if u == People || u == Inactive {
		return l.Naming
	}
	return "cn"
}

// DN returns the DN of a place.
func (l Layout) DN(p Place) string { return l.RDN(p) + "," + l.UnitDN(p.Unit) }

// PersonDN returns the DN of a member whose entry we made.
func (l Layout) PersonDN(uid string) string { return l.DN(Place{People, uid}) }

// Locate returns the place of a DN, however the server has spelled it. Usernames
// and company slugs come back in lower case; a group's name keeps its own.
func (l Layout) Locate(dn string) Place {
	rdn, parent, _ := strings.Cut(Key(dn), ",")
	for _, unit := range allUnits {
		name, named := strings.CutPrefix(rdn, l.naming(unit)+"=")
		switch {
		case parent != l.keys[unit] || parent == "" || !named || name == "" || strings.Contains(name, "+") || strings.HasPrefix(name, sparePrefix):
		case unit == Groups:
			return Place{unit, namedBy(dn, "cn")}
		case strings.Contains(name, `\`):
			return Place{unit, model.Fold(namedBy(dn, l.naming(unit)))}
		default:
			return Place{unit, name}
		}
	}
	return Place{}
}

// Parked reports whether a DN is directly in ou=inactive.
func (l Layout) Parked(dn string) bool {
	_, parent, _ := strings.Cut(Key(dn), ",")
	return parent == l.keys[Inactive]
}

// Top returns the Key of the entry directly in ou=inactive that dn is or is below. Otherwise it returns "".
func (l Layout) Top(dn string) string {
	above, in := strings.CutSuffix(Key(dn), ","+l.keys[Inactive])
	if !in {
		return ""
	}
	return above[strings.LastIndexByte(above, ',')+1:] + "," + l.keys[Inactive]
}

// sparePrefix is the start of the name of a person's second entry, as a restore of the directory can leave. That one stays locked
// in `ou=inactive`.
const sparePrefix = "memberbridge-spare:"

// SpareRDN names a person's second entry in ou=inactive.
func (l Layout) SpareRDN(unique string) string {
	if l.OneName {
		return l.Naming + "=" + sparePrefix + unique
	}
	return l.Tags + "=" + sparePrefix + unique
}

// Spare reports whether a DN is in ou=inactive under another name than a uid.
func (l Layout) Spare(dn string) bool { return l.Locate(dn).Unit == "" && l.Parked(dn) }

// HasClass reports whether an entry is of one of some object classes.
func HasClass(e *ldap.Entry, classes ...string) bool {
	return slices.ContainsFunc(classes, func(class string) bool { return hasFold(e.GetEqualFoldAttributeValues(objectClass), class) })
}

func hasFold(values []string, value string) bool {
	return slices.ContainsFunc(values, func(v string) bool { return strings.EqualFold(v, value) })
}

// AnyOf returns a filter for entries whose attribute has one of the values.
func AnyOf(attribute string, values ...string) string {
	var b strings.Builder
	for _, value := range values {
		b.WriteString("(" + attribute + "=" + ldap.EscapeFilter(value) + ")")
	}
	if len(values) == 1 {
		return b.String()
	}
	return "(|" + b.String() + ")"
}

// WithLogins returns a filter for the entries that may be those of some usernames.
func (l Layout) WithLogins(uids ...string) string {
	var logins []string
	for _, uid := range uids {
		logins = append(logins, l.Logins(uid)...)
	}
	return AnyOf(l.Login, logins...)
}
