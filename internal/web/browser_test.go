package web_test

import (
	"flag"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/browser"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
)

var screenshots = flag.String("screenshots", "", "a folder in which TestLooks and TestJourneys save every page, light, dark and at phone width")

func (s *site) tab(token string, prepare ...func(*browser.Tab)) *browser.Tab {
	s.t.Helper()
	tab := browser.Open(s.t)
	for _, f := range prepare {
		f(tab)
	}
	tab.Go(s.URL + "/")
	tab.Fill("Token", token)
	tab.FollowKeys("\r")
	tab.Expect("Overview")
	return tab
}

func (s *site) openReviews() int { return must(reports.OpenReviews(s.Admin())) }

func expectNoInjection(t *testing.T, tab *browser.Tab) {
	t.Helper()
	if n := browser.Eval[int](tab, `document.querySelectorAll("[data-injected]").length`); n > 0 {
		t.Errorf("%s has %d elements that came from someone's text", browser.Eval[string](tab, "location.pathname"), n)
	}
}

var otherWordForUser = regexp.MustCompile(`(?i)[^=]\b(people|person)\b`) // but the directory has ou=people

// jargon is what no page for members says: "address" for "email", or one of our identifiers.
var jargon = regexp.MustCompile(`(?i)\b(a|an|the|this|that|your|their|no|or|new|company|present|another) address|\b(barred|adopted|nonmember|unlisted_domain|address_taken|[a-z-]+-idp)\b`)

// consoleJargon is the same for admins, who do name connections, choose kinds, and adopt a directory's entries.
var consoleJargon = regexp.MustCompile(`(?i)\b(a|an|the|this|that|your|their|no|or|new|company|present|whose|each) address|\b(barred|unlisted_domain|address_taken)\b`)

// inspect looks for flaws in a page in each mode, the last of which is a desktop's, and saves pictures if they are wanted.
func inspect(t *testing.T, tab *browser.Tab, name string) {
	t.Helper()
	type mode struct {
		name, scheme string
		width        int64
	}
	modes := []mode{{"phone", "light", 360}, {"dark", "dark", 1280}}
	if *screenshots != "" {
		modes = append(modes, mode{"light", "light", 1280})
		if err := os.MkdirAll(*screenshots, 0o750); err != nil {
			t.Fatal(err)
		}
	}
	expectNoInjection(t, tab)
	flaws := tab.Unnamed()
	if word := otherWordForUser.FindString(browser.Eval[string](tab, "document.documentElement.textContent")); word != "" {
		flaws = append(flaws, "it says"+word+", where the API and the command line say user")
	}
	unwanted := jargon
	if strings.HasPrefix(browser.Eval[string](tab, "location.pathname"), "/console") {
		unwanted = consoleJargon
	}
	if words := unwanted.FindString(browser.Eval[string](tab, "document.body.innerText")); words != "" {
		flaws = append(flaws, "it says "+words+", which is not plain")
	}
	for _, mode := range modes {
		tab.Prefer(mode.scheme)
		tab.Resize(mode.width, 800)
		for _, flaw := range append(tab.Flaws(), tab.Violations(t)...) {
			flaws = append(flaws, mode.name+": "+flaw)
		}
		if *screenshots != "" {
			tab.Screenshot(filepath.Join(*screenshots, name+"-"+mode.name+".png"))
		}
	}
	if flaws != nil {
		t.Errorf("%s: %s", name, strings.Join(flaws, "; "))
	}
}

// TestLooks visits every page. The scene is full of markup, unless pictures are wanted.
func TestLooks(t *testing.T) {
	suffix := markup
	if *screenshots != "" {
		suffix = ""
	}
	s := newSite(t, withDirectory(&directory{})).furnish(suffix)
	tab := s.tab(s.Token("Dana Whitfield", model.RoleAdmin))
	look := func(name string) { inspect(t, tab, name) }
	pages := s.pages()
	for _, name := range slices.Sorted(maps.Keys(pages)) {
		tab.Go(s.URL + "/console" + pages[name])
		tab.Expect(associationName)
		if title := browser.Eval[string](tab, "document.title"); strings.HasPrefix(title, "Error") {
			t.Errorf("%s: %s", name, title)
		}
		look(name)
	}
	for _, answer := range []struct{ name, page, button string }{
		{"confirm", "queue", "Add domain and approve all"}, {"secrets", "connection", "Make new secrets"},
		{"directory-check", "directory", "Test the set-up"}, {"directory-compare", "directory", "Compare"},
		{"targets-compare", "targets", "Compare"}, {"directory-adopt", "directory", "Preview adoption"},
	} {
		tab.Go(s.URL + "/console" + pages[answer.page])
		tab.Follow(answer.button)
		look(answer.name)
	}
	tab.Go(s.URL + "/console/import")
	tab.Attach(writeFile(t, "name;domains\nOrbital Systems;@Orbital.example\nHalden Robotics Inc.;\nTessera Labs;tessera.example\n"))
	tab.Follow("Preview the import")
	look("import-preview")
	tab.Go(s.URL + "/console/companies/nobody")
	look("error")
	tab.Follow("Log out")
	look("login")

	tab = newSite(t).tab(rostertest.AdminToken)
	look("first-start")
}

func writeFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "companies.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestFirstDayWithoutScripts(t *testing.T) {
	s := newSite(t)
	tab := s.tab(rostertest.AdminToken, (*browser.Tab).DisableScripts)
	tab.Follow("Import a spreadsheet")
	tab.Attach(writeFile(t, "Company;Email domain\r\nAcme;https://www.acme.example/\r\n"))
	tab.Follow("Preview the import")
	tab.Expect("1 would be added")
	tab.Follow("Import")
	tab.Expect("1 company added", "acme.example")

	tab.Follow("Acme")
	tab.Follow("Add a connection")
	tab.Follow("Add the connection")
	tab.Expect("shown only now")
	if got := tab.Value("SCIM URL"); got != s.URL+"/scim/v2" {
		t.Errorf("the SCIM URL is %q", got)
	}
	sc := &scene{site: s, suffix: markup, tokens: map[string]string{"acme": tab.Value("Bearer token")}}
	held := sc.push("acme", "acme-group.example", 3)

	tab.Resize(360, 740)
	tab.Click("Menu")
	tab.Follow("Reviews")
	tab.Expect("3 held", held.Profile.Name, "acme-group.example is not among the accepted domains")
	expectNoInjection(t, tab)
	review := s.ReviewOf(held.UserID)
	tab.Click("Select " + held.Profile.Name)
	tab.Fill("Note", "Left last year")
	tab.Keys("\r") // which must decide nothing
	tab.Follow("Reject selected")
	tab.Expect("Rejected " + held.Profile.Name)
	if r := must(people.Review(s.Admin(), review)); r.State != model.Rejected || r.Note != "Left last year" || s.openReviews() != 2 {
		t.Fatalf("the review is %s with the note %q, and %d are open", r.State, r.Note, s.openReviews())
	}

	tab.Follow("Add domain and approve all")
	tab.Expect("Nothing has changed yet")
	tab.Follow("Add the domain and approve")
	tab.Expect("Approved 2 reviews")
	if s.User(held.UserID).Member {
		t.Error("adding the domain let the rejected person in")
	}
	if u := s.User(sc.push("acme", "acme-group.example", 1).UserID); !u.Member {
		t.Errorf("the next person at the added domain is %s", u.State)
	}
}

func TestQueueByKeyboard(t *testing.T) {
	s := newSite(t)
	s.Company("acme", "acme.example")
	sc := &scene{site: s, suffix: markup, tokens: map[string]string{"acme": s.Connection("acme", "acme")}}
	var persons []*model.Account
	for range 5 {
		persons = append(persons, sc.push("acme", "elsewhere.example", 1))
	}
	expect := func(want ...query.UserState) {
		t.Helper()
		for i, u := range persons {
			if got := s.User(u.UserID).State; got != want[i] {
				t.Fatalf("person %d is %s, want %s", i+1, got, want[i])
			}
		}
	}
	const held, member, rejected = query.UserHeld, query.UserMember, query.UserRejected
	tab := s.tab(s.Token("reviewer", model.RoleReviewer))
	tab.Follow("Reviews")

	tab.Keys("ar/ar") // no row has the focus, and then the search field has
	if got := tab.Value("Search"); got != "ar" {
		t.Fatalf("the search field has %q", got)
	}
	tab.Follow("Reviews")
	expect(held, held, held, held, held)

	tab.FollowKeys("jjjka")
	expect(held, member, held, held, held)
	tab.FollowKeys("r") // the focus has moved on to the next
	expect(held, member, rejected, held, held)

	last := s.ReviewOf(persons[4].UserID)
	tab.Keys("xjxnSeen at the plenary")
	tab.Expect("2 selected")
	tab.FollowKeys("\t\r")
	expect(held, member, rejected, member, member)
	if note := must(people.Review(s.Admin(), last)).Note; note != "Seen at the plenary" {
		t.Errorf("the note is %q", note)
	}

	tab.Click("Select all")
	tab.Expect("1 selected")
	tab.Click("Use these keys")
	tab.Keys("a")
	tab.Click("Use these keys")
	tab.FollowKeys("jo")
	tab.Expect("Your decision", persons[0].Profile.Name)
	expectNoInjection(t, tab)
	expect(held, member, rejected, member, member)
}
