package ldapsync

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/entries"
	"github.com/memberbridge/memberbridge/ldapsync/internal/layout"
	"github.com/memberbridge/memberbridge/ldapsync/internal/mirror"
	"github.com/memberbridge/memberbridge/policy"
)

// A screen finds what the directory itself has against adopting an entry. The roster has further doubts.
type screen struct {
	*mirror.Mirror
	bindKey string
	// These list the DNs of the foreign entries that have a mail, or a login.
	byMail  map[policy.Address][]string
	byLogin map[string][]string
}

func newScreen(w mirror.Writer, foreign []*ldap.Entry, bindDN string) screen {
	s := screen{w.Mirror, layout.Key(bindDN), map[policy.Address][]string{}, map[string][]string{}}
	for _, e := range foreign {
		for _, a := range w.Record(e).Own.Addresses() {
			s.byMail[a] = append(s.byMail[a], e.DN)
		}
		login := model.Fold(w.LoginOf(e))
		s.byLogin[login] = append(s.byLogin[login], e.DN)
	}
	return s
}

// The names that admins give to what is no person, and to the OUs for those and for leavers.
var (
	serviceName = regexp.MustCompile(`^(admin|administrator|apache|backup|bind|bot|ci|daemon|git|gitea|gitlab|guest|jenkins|ldap|nagios|nobody|no-?reply|` +
		`postmaster|read-?only|replicator|robot|root|service|system|www-data)$|^(bot|service|srv|svc|sys)[-_.]|[-_.](bind|bot|robot|service|svc|sync)$`)
	noReply     = regexp.MustCompile(`^(do[-_.]?not|no)[-_.]?reply`)
	serviceUnit = regexp.MustCompile(`^(apps?|applications?|bots?|machines?|robots?|services?|system)([-_ ]?(accounts?|users?))?$`)
	formerUnit  = regexp.MustCompile(`^(archived?|deactivated|deleted|disabled|ex|expired|former|inactive|leavers?|locked|retired|suspended|terminated)([-_ ]|$|accounts|members|users)`)
)

// check returns what the roster needs of an entry, or else the doubt. An admin who names the entry overrules those that rest on a guess.
func (s screen) check(e *ldap.Entry, named bool) (entries.Found, *dirreport.Doubt) {
	f := entries.Found{AdoptedEntry: s.Record(e), Username: s.LoginOf(e), Profile: layout.NamesOf(e), Named: named}
	doubt := func(code dirreport.DoubtCode, wayOn dirreport.WayOn, why string, args ...any) (entries.Found, *dirreport.Doubt) {
		return f, dirreport.NewDoubt(code, wayOn, why, args...)
	}
	other := func(dns []string) string {
		return cmp.Or(slices.DeleteFunc(slices.Clone(dns[:min(2, len(dns))]), func(dn string) bool { return dn == e.DN })...)
	}
	locked, addresses := s.Barred(e, s.Now().Time()), f.Own.Addresses()
	if unit := s.unitLike(f.Place, formerUnit); locked == "" && unit != "" && !named {
		return doubt(dirreport.Locked, dirreport.NameIt, "It is in an OU called %q, which may be for those who have left.", unit)
	}
	var harm, remedy string
	if s.Fragile != nil {
		harm, remedy = s.Fragile(e)
	}
	switch f.Locked = locked != ""; {
	case f.Place == s.bindKey:
		return doubt(dirreport.ServiceAccount, dirreport.Mend("Leave it as it is."), "It is the account that memberbridge binds as.")
	case s.service(e, f) != "" && !named:
		return doubt(dirreport.ServiceAccount, dirreport.ByName("If it is a service's, leave it, or move it out of the people OU. If it is a member's, adopt it by name with --entry."), "It looks like a service's: %s.", s.service(e, f))
	case f.Locked && !named:
		return doubt(dirreport.Locked, dirreport.ByName("If they are a member, unlock it, and adopt again. To keep them as a leaver, adopt it by name with --entry, and deactivate any user that they have already."), "It is locked: %s.", locked)
	case len(f.Own.Mails) == 0:
		return doubt(dirreport.NoMail, dirreport.Mend("Give it a mail, and adopt again."), "It has no mail.")
	case addresses == nil:
		return doubt(dirreport.NoMail, dirreport.Mend("Correct its mail, and adopt again."), "Its mail, %.200q, is no valid address.", f.Own.Mails[0])
	case !layout.HasClass(e, s.TagClasses...):
		return doubt(dirreport.Unfit, dirreport.Mend("Give it the class extensibleObject, and adopt again."), "None of its classes allows %s, which holds our marker.", s.Tags)
	case harm != "" && !named:
		return doubt(dirreport.Unfit, dirreport.ByName(remedy), "%s", harm)
	case s.OtherMarker(e) != "" && !named:
		return doubt(dirreport.Unfit, dirreport.NameIt, "It has the marker of another installation, %s.", s.OtherMarker(e))
	}
	for _, a := range addresses {
		if dn := other(s.byMail[a]); dn != "" {
			return doubt(dirreport.SharedMail, dirreport.Mend("Take that mail off one of the two, or delete the one that isn't used. Then adopt again."), "%s is also the mail of %s.", a, dn)
		}
	}
	if dn := other(s.byLogin[model.Fold(f.Username)]); dn != "" && f.Username != "" {
		return doubt(dirreport.Username, dirreport.Mend("Give one of the two another login name, and adopt again."), "%q is also the login name of %s.", f.Username, dn)
	}
	return f, nil
}

// service says why an entry seems to be no person's, or returns "".
func (s screen) service(e *ldap.Entry, f entries.Found) string {
	if s.Special != nil && s.Special(e) != "" {
		return s.Special(e)
	}
	if !layout.HasClass(e, "person", "organizationalPerson", "inetOrgPerson", "nsPerson", "user") && !(layout.HasClass(e, "posixAccount") && f.Own.Mails != nil) {
		return "it is of no class for people"
	}
	if unit := s.unitLike(f.Place, serviceUnit); unit != "" {
		return fmt.Sprintf("it is in an OU called %q", unit)
	}
	if serviceName.MatchString(model.Fold(f.Username)) {
		return fmt.Sprintf("it is called %q", f.Username)
	}
	if i := slices.IndexFunc(f.Own.EmployeeTypes, func(kind string) bool { return serviceUnit.MatchString(model.Fold(kind)) }); i >= 0 {
		return fmt.Sprintf("its employeeType is %q", f.Own.EmployeeTypes[i])
	}
	if addresses := f.Own.Addresses(); len(addresses) == 1 && noReply.MatchString(addresses[0].Local()) {
		return "its mail is " + string(addresses[0])
	}
	return ""
}

// unitLike returns the name of an OU between an entry and the people OU that matches a pattern, or "".
func (s screen) unitLike(key string, pattern *regexp.Regexp) string {
	rdns := strings.Split(strings.TrimSuffix(key, ","+layout.Key(s.UnitDN(layout.People))), ",")
	for _, rdn := range rdns[1:] {
		if _, name, _ := strings.Cut(rdn, "="); pattern.MatchString(name) {
			return name
		}
	}
	return ""
}
