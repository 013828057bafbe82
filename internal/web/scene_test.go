package web_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/policy"
)

// markup would show as an element, run a script or end an attribute wherever it was not escaped.
const markup = `"'><img src=x onerror=alert(1) data-injected><script data-injected>alert(2)</script>{{.}}`

// scene is an association with a month behind it, and something on every page.
type scene struct {
	*site
	// suffix ends every text that an identity provider or another admin controls.
	suffix string
	tokens map[string]string
	people int
	// member and other are users' ids, and held and decided reviews'.
	member, other, held, decided string
	application                  string
}

var (
	givenNames  = strings.Fields("Amara Björn Chloé Daniel Elif Farid Grace Hiro Inês Jonas Kavya Luis Mei Noor Oskar Priya Tomás")
	familyNames = strings.Fields("Okafor Lindqvist Martin Weiss Demir Haddad Kim Tanaka Costa Novak Rao Ortega Chen")
	unaccented  = strings.NewReplacer("ö", "o", "é", "e", "ê", "e", "á", "a", " ", ".")
)

func (s *scene) assertion(name, email string) provision.Assertion {
	a := rostertest.Person(strings.ToLower(unaccented.Replace(name))+s.suffix, email, true)
	a.ExternalID = fmt.Sprintf("00u%x", name[:4]) + s.suffix
	a.Profile = model.Profile{Name: name + s.suffix, Title: "Standards engineer" + s.suffix, Department: "Research" + s.suffix}
	a.Document = must(json.Marshal(map[string]any{"userName": a.UserName, "displayName": a.Profile.Name, "emails": []map[string]string{{"value": email}}}))
	return a
}

func (s *scene) newcomer(domain string) provision.Assertion {
	s.people++
	name := givenNames[s.people%len(givenNames)] + " " + familyNames[s.people%len(familyNames)]
	return s.assertion(name, strings.ToLower(unaccented.Replace(name))+"@"+domain)
}

// push has a connection create people at a domain, and returns the last.
func (s *scene) push(connection, domain string, n int) (u *model.Account) {
	for range n {
		u = must(s.IdP(s.tokens[connection]).CreateUser(s.t.Context(), s.newcomer(domain))).User
	}
	return u
}

func (s *site) furnish(suffix string) *scene {
	sc := &scene{site: s, suffix: suffix, tokens: map[string]string{}}
	ctx, day := s.t.Context(), 24*time.Hour
	s.Advance(-30 * day)
	s.name(suffix)
	for _, c := range [][]string{
		{"northwind", "Northwind Semiconductor", "northwind.example", "northwind-research.example"},
		{"halden", "Halden Robotics", "halden.example"},
		{"kestrel", "Kestrel Networks", "kestrelnet.example"},
		{"mueller", "Müller Optik GmbH", "müller-optik.example"},
		{"tessera", "Tessera Labs"},
	} {
		in := companies.Input{Slug: c[0], Name: c[1] + suffix}
		for _, d := range c[2:] {
			in.Domains = append(in.Domains, companies.DomainInput{Domain: d})
			in.Contacts = append(in.Contacts, companies.ContactInput{Name: "Membership office" + suffix, Email: "membership@" + d})
		}
		must(companies.Add(ctx, s.Admin(), in))
	}
	for name, company := range map[string]string{"northwind-entra": "northwind", "halden-okta": "halden", "kestrel-okta": "kestrel", "mueller-keycloak": "mueller", "partner-hub": ""} {
		sc.tokens[name] = s.Connection(name, company)
	}
	for _, n := range []int{3, 1, 2, 0, 4, 1, 2, 3, 0, 1, 2, 5, 1, 2} {
		s.Advance(2 * day)
		sc.push("northwind-entra", "northwind.example", n)
		sc.member = sc.push("halden-okta", "halden.example", 1).UserID
	}
	s.Group(sc.tokens["halden-okta"], "Safety working group"+suffix, sc.member)
	sc.decided = sc.ReviewOf(sc.push("kestrel-okta", "contractors.example", 1).UserID)
	must(people.Approve(ctx, s.Admin(), sc.decided, people.Approval{Note: "A contractor; their contact confirmed it." + suffix}))
	sc.push("northwind-entra", "northwind-group.example", 7)

	s.Advance(day)
	sc.held = sc.ReviewOf(sc.push("kestrel-okta", "kestrelnet.exmaple", 1).UserID)
	sc.push("partner-hub", "orbital.example", 1)
	s.Policy(policy.LevelUser, policy.Flag)
	for range 2 {
		u := sc.push("halden-okta", "halden.example", 1)
		must(s.IdP(sc.tokens["halden-okta"]).ReplaceUser(ctx, u.UserID, provision.AnyVersion, sc.assertion(strings.TrimSuffix(u.Profile.Name, suffix), u.Wanted.Local()+"@gmail.com")))
	}

	s.Advance(day - 3*time.Hour)
	s.Policy(policy.LevelUser, policy.Reject)
	if _, err := s.IdP(sc.tokens["halden-okta"]).CreateUser(ctx, sc.newcomer("outlook.com"+suffix)); err == nil {
		s.t.Fatal("policy accepted an address outside the company")
	}
	s.Policy(policy.LevelUser, policy.Hold)
	if suffix != "" {
		sc.push("kestrel-okta", "invalid"+suffix, 1)
		s.IdP(sc.tokens["halden-okta"]).DeactivationFailed(ctx, sc.member, "the body is not JSON"+suffix)
	}
	sc.other = sc.push("kestrel-okta", "kestrelnet.example", 3).UserID
	sc.logRequests()
	s.OpenPages()
	sc.membership()
	sc.application = s.Apply("Halden Robotics Japan"+suffix, "kenji@halden-jp.example", "halden-jp.example")
	s.Token("Members' portal"+strings.NewReplacer("/", "", "(", "", ")", "").Replace(suffix), model.RoleGateway)
	s.Advance(3 * time.Hour)
	return sc
}

// membership gives the scene a committee, a term, and a company that is asked to confirm its users.
func (s *scene) membership() {
	ctx := s.t.Context()
	s.SetTerms("northwind", companies.Terms{MemberUntil: new(s.InDays(200)), Tier: new("Gold" + strings.ReplaceAll(s.suffix, ";", "")), ExternalID: new("M-17" + s.suffix)})
	must(companies.Edit(ctx, s.Admin(), "tessera", companies.Change{Contacts: &[]companies.ContactInput{{Email: "office@tessera.test"}}}))
	s.Committee("safety", committees.Settings{Name: new("Safety Committee" + s.suffix), Groups: &[]string{"halden-okta:Safety working group" + s.suffix}})
	for i, name := range []string{"Uma Patel", "Viktor Hall", "Wen Li"} {
		u := must(people.Add(ctx, s.Admin(), people.Change{Name: new(name + s.suffix), Email: new(strings.ToLower(name[:3]) + "@tessera.test"), Company: new("tessera")}))
		if s.Seat("safety", u.ID, []model.SeatRole{model.AsChair, model.AsMember, model.AsMember}[i]); i == 2 {
			must(people.Transfer(ctx, s.Admin(), u.ID, "mueller", "", false))
		}
	}
	must(confirmations.Ask(ctx, s.Admin(), "tessera", confirmations.Request{}))
}

func (s *scene) logRequests() {
	at := s.Engine.Now()
	created := model.Request{At: at, Method: "POST", Path: "/Users", Status: 201, User: s.member, Verdict: policy.Accept, Body: `{"userName":"ana` + s.suffix + `"}`}
	refused := model.Request{
		At: at.Add(-time.Minute), Method: "POST", Path: "/Users" + s.suffix, Status: 400, Verdict: policy.Reject, Reason: policy.UnlistedDomain,
		Detail: "Refused by the association's domain policy: outlook.com is not an accepted domain for this user." + s.suffix,
	}
	logs := map[string][]model.Request{"halden-okta": {refused, created}, "northwind-entra": {created}, "kestrel-okta": {created}, "partner-hub": {created}}
	if err := provision.LogRequests(s.t.Context(), s.Roster, logs); err != nil {
		s.t.Fatal(err)
	}
}

// pages lists an instance of every page that a link can lead to.
func (s *scene) pages() map[string]string {
	return map[string]string{
		"overview": "/", "alerts": "/alerts", "doctor": "/doctor", "search": "/search?for=halden",
		"queue": "/reviews", "group": "/reviews?group=/orbital.example", "closed": "/reviews/closed", "review": "/reviews/" + s.held, "decided": "/reviews/" + s.decided,
		"companies": "/companies", "company": "/companies/northwind", "new-company": "/new/company", "representatives": "/companies/kestrel/representatives",
		"users": "/users?company=halden", "user": "/users/" + s.member, "new-user": "/new/user", "duplicates": "/duplicates",
		"connections": "/connections", "new-connection": "/new/connection", "connection": "/connections/halden-okta",
		"requests": "/connections/halden-okta/requests", "refusals": "/connections/halden-okta/refusals", "groups": "/connections/halden-okta/groups",
		"policy": "/policy", "settings": "/policy/settings", "association": "/policy/association", "check": "/check?email=ana@nortwind.example&company=northwind",
		"import": "/import", "audit": "/audit?company=kestrel", "directory": "/directory", "targets": "/targets", "access": "/access",
		"proof": "/companies/northwind/proof?domain=northwind.example", "notifications": "/notifications",
		"committees": "/committees", "committee": "/committees/safety", "confirmations": "/confirmations", "confirmation": "/companies/tessera/confirmation",
		"applications": "/applications", "application": "/applications/" + s.application,
	}
}
