package main

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/dev/testenv/servetest"
)

// Each company has a connection of the same name.
const acme, borealis, cedar = "acme", "borealis", "cedar"

var companies = []struct {
	slug, name string
	domains    []string
}{
	{acme, "Acme Corporation", []string{"example.com", "example.co.jp"}},
	{borealis, "Borealis Networks", []string{"borealis.example"}},
	{cedar, "Cedar Labs", []string{"cedar.example", "cedarlabs.example"}},
}

// A signup is a sample person, and the reason for which they should be held.
type signup struct{ company, name, email, heldFor string }

const (
	guest      = "guest@notexample.com"
	mover      = "username@example.com"
	leaver     = "username@fns.example.com"
	leaverName = "ben.okafor"
	// leaverPassword stands for one that some other tool has set.
	leaverPassword = "correct horse"
)

var signups = []signup{
	{acme, "Ana Silva", mover, ""},
	{acme, "Ben Okafor", leaver, ""},
	{acme, "Chie Tanaka", "username@example.co.jp", ""},
	{acme, "Dara Novak", "info@research.example.com", ""},
	{acme, "Eli Moreau", guest, "unlisted_domain"},
	{borealis, "Freja Lindström", "freja@borealis.example", ""},
	{borealis, "Gopal Rao", "gopal@labs.borealis.example", ""},
	{borealis, "Hana Kim", "hana@cedar.example", "other_company"},
	{cedar, "Ivo Petrov", "ivo@cedarlabs.example", ""},
	{cedar, "Jun Wei", "jun@freelance.example", "unlisted_domain"},
	{cedar, "Lea Brandt", "lea@cedar-eu.example", "unlisted_domain"},
	{cedar, "Milo Costa", "milo@cedar-eu.example", "unlisted_domain"},
	{borealis, "Noor Haddad", "noor@boraelis.example", "unlisted_domain"},
	{borealis, "Olu Adeyemi", "no_such_user@gmail.com", "unlisted_domain"},
}

func (d *demo) story() error {
	for i, step := range []struct {
		title string
		play  func() error
	}{
		{"An admin adds the member companies, each with its domains and its IdP", d.addCompanies},
		{"The IdPs push their users over SCIM", d.pushPeople},
		{"An admin approves " + guest, d.approveGuest},
		{"An IdP moves a member to an address outside the domains", d.moveOutside},
		{"An IdP deactivates " + leaver, d.deactivate},
		{"The server is killed with kill -9 right after an answer, and started again", d.crash},
		{"A company has no IdP, so " + applicant + " uses the signup form and follows the mailed link", d.selfService},
		{"They get a seat on a committee. Their company misses its dues, pays, and is asked who is still there", d.membership},
		{"The directory had " + veteran + " before, with a password, so an admin adopts that entry", d.adopt},
	} {
		d.say("\n%d. %s", i+1, step.title)
		if err := step.play(); err != nil {
			return err
		}
	}
	if d.directory == nil {
		d.say("\nEvery result above was checked in the membership API. LDAP was left out.")
	} else {
		d.say("\nEvery result above was checked in the membership API and in the directory.")
	}
	return nil
}

func (d *demo) addCompanies() (err error) {
	if err := d.server.Do(http.MethodPatch, "/api/v1/settings", servetest.Object{"usernames": "readable", "passwords": true}, nil); err != nil {
		return err
	}
	for _, c := range companies {
		if err := d.server.AddCompany(c.slug, c.name, c.domains...); err != nil {
			return err
		}
		if d.idps[c.slug], err = d.server.Connect(c.slug, c.slug); err != nil {
			return err
		}
		d.say("   %-9s accepts %s", c.slug, strings.Join(c.domains, " and "))
	}
	return nil
}

func (d *demo) push(s signup) error {
	id, err := d.idps[s.company].Push(s.name, s.email)
	d.members[s.email] = servetest.Member{}
	if s.heldFor == "" {
		d.members[s.email] = servetest.Member{User: id, Company: s.company}
	}
	return err
}

func (d *demo) pushPeople() error {
	for _, s := range signups {
		if err := d.push(s); err != nil {
			return err
		}
		review, err := d.openReview(s.email)
		if err != nil {
			return err
		}
		got, want := "accept", "accept"
		if review.ID != "" {
			got = review.Verdict + ": " + review.Reason
		}
		if s.heldFor != "" {
			want = "hold: " + s.heldFor
		}
		if got != want {
			return fmt.Errorf("the verdict on %s is %q, want %q", s.email, got, want)
		}
		if err := d.show(s.email, got); err != nil {
			return err
		}
	}
	return nil
}

func (d *demo) approveGuest() error {
	review, err := d.openReview(guest)
	if err != nil {
		return err
	}
	if err := d.server.Approve(review.ID); err != nil {
		return err
	}
	d.members[guest] = servetest.Member{User: review.User, Company: acme}
	return d.show(guest, "approved")
}

func (d *demo) moveOutside() error {
	const outside = "username@elsewhere.example"
	if err := d.idps[acme].SetEmail(d.members[mover].User, outside); err != nil {
		return err
	}
	review, err := d.openReview(outside)
	if err != nil {
		return err
	}
	if review.Verdict != "hold" {
		return fmt.Errorf("the verdict on %s is %q, want it held", outside, review.Verdict)
	}
	d.members[outside] = servetest.Member{}
	if err := d.show(outside, "hold: "+review.Reason); err != nil {
		return err
	}
	return d.show(mover, "unchanged")
}

func (d *demo) deactivate() error {
	id := d.members[leaver].User
	if d.directory != nil {
		if err := d.directory.SetPassword(d.personDN(leaverName, "people"), leaverPassword); err != nil {
			return err
		}
	}
	if err := d.bind(leaverName, "people", true); err != nil {
		return err
	}
	if err := d.idps[acme].SetActive(id, false); err != nil {
		return err
	}
	d.members[leaver] = servetest.Member{}
	if err := d.show(leaver, "deactivated"); err != nil {
		return err
	}
	return errors.Join(d.bind(leaverName, "people", false), d.bind(leaverName, "inactive", false))
}

func (d *demo) personDN(username, ou string) string {
	return "uid=" + username + ",ou=" + ou + "," + d.directory.BaseDN
}

// bind logs in to the directory with the leaver's password.
func (d *demo) bind(username, ou string, want bool) error {
	if d.directory == nil {
		return nil
	}
	dn := d.personDN(username, ou)
	accepted, err := d.directory.Binds(dn, leaverPassword)
	if err != nil {
		return err
	}
	answer := map[bool]string{true: "accepted", false: "refused"}
	if accepted != want {
		return fmt.Errorf("a bind as %s was %s", dn, answer[accepted])
	}
	entry := "no entry"
	if found, err := d.directory.Search(dn, "(objectClass=*)"); err != nil {
		return err
	} else if len(found) > 0 {
		entry = "their entry is there"
	}
	d.say("   A bind with their password in %-12s %s (%s)", "ou="+ou+":", answer[accepted], entry)
	return nil
}

func (d *demo) crash() error {
	last := signup{company: cedar, name: "Kofi Mensah", email: "kofi@cedar.example"}
	before, err := d.server.OpenReviews()
	if err != nil {
		return err
	}
	if err := d.push(last); err != nil {
		return err
	}
	d.server.Kill()
	if err := d.server.Start(); err != nil {
		return err
	}
	after, err := d.server.OpenReviews()
	if err != nil {
		return err
	}
	if !slices.Equal(before, after) {
		return fmt.Errorf("the open reviews were %v, and now are %v", before, after)
	}
	if err := d.show(last.email, "the last write"); err != nil {
		return err
	}
	d.say("   The other %d addresses and the %d open reviews are as they were.", len(d.members)-1, len(after))
	return nil
}

// openReview returns the zero Review if the address has none.
func (d *demo) openReview(email string) (servetest.Review, error) {
	reviews, err := d.server.OpenReviews()
	if i := slices.IndexFunc(reviews, func(r servetest.Review) bool { return r.Email == email }); i >= 0 {
		return reviews[i], nil
	}
	return servetest.Review{}, err
}

// show checks all addresses so far in the API and the directory, and only then
// prints the row of one.
func (d *demo) show(email, event string) error {
	if err := d.members.CheckAPI(d.server.Client); err != nil {
		return err
	}
	api, entry := "not a member", "not in ou=people"
	if m := d.members[email]; m.User != "" {
		var user struct{ Username string }
		if err := d.server.Do(http.MethodGet, "/api/v1/users/"+m.User, nil, &user); err != nil {
			return err
		}
		api, entry = "member of "+m.Company, "uid="+user.Username+" in cn="+m.Company
	}
	if d.directory == nil {
		entry = "left out"
	} else if err := d.members.AwaitDirectory(d.directory); err != nil {
		return err
	}
	d.say("   %-28s %-22s API: %-19s LDAP: %s", email, event, api, entry)
	return nil
}
