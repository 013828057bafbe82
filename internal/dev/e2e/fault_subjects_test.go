package e2e

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/servetest"
)

// A subject is something whose every write changes several records. One worker writes to it.
type subject interface {
	// write makes the nth write, and returns what observe must say once it is applied, even with an error.
	write(n int, random *rand.Rand) (string, error)
	// observe reads all that a write changes.
	observe() (string, error)
}

// A busyUser is created, changed and deleted. A write moves the SCIM resource,
// the address in effect, a review and the audit trail.
type busyUser struct {
	w        *world
	userName string
	id       string
	events   int
	member   string // the address in effect, as last observed
}

const absent = "absent"

func describePerson(email string, active bool, inEffect, review string, events int) string {
	return fmt.Sprintf("asserted %s, active %t, in effect %q, review of %q, %d events", email, active, inEffect, review, events)
}

func (p *busyUser) write(n int, random *rand.Rand) (string, error) {
	if p.id != "" && random.IntN(6) == 0 {
		id := p.id
		p.id, p.events = "", 0
		return absent, p.w.idp.Delete(id)
	}
	active, flagged := random.IntN(4) > 0, random.IntN(3) == 0
	email := fmt.Sprintf("%s-%d@example.com", p.userName, n)
	if flagged {
		email = strings.Replace(email, "example.com", "elsewhere.example", 1)
	}
	var inEffect, review string
	if active {
		if inEffect = email; flagged {
			review = email
		}
	}
	body := servetest.UserBody("Test Person", email)
	body["userName"], body["active"] = p.userName, active
	method, path := http.MethodPost, "/scim/v2/Users"
	if p.id != "" {
		method, path = http.MethodPut, path+"/"+p.id
	}
	var stored servetest.User
	err := p.w.idp.Do(method, path, body, &stored)
	p.id, p.events = stored.ID, p.events+1
	return describePerson(email, active, inEffect, review, p.events), err
}

func byUserName(name string) string {
	return "/scim/v2/Users?filter=" + url.QueryEscape(`userName eq "`+name+`"`)
}

func (p *busyUser) observe() (string, error) {
	var found struct{ Resources []servetest.User }
	p.id, p.events, p.member = "", 0, ""
	if err := p.w.idp.Do(http.MethodGet, byUserName(p.userName), nil, &found); err != nil || len(found.Resources) == 0 {
		return absent, err
	}
	u := found.Resources[0]
	var m servetest.Membership
	var reviews struct{ Items []servetest.Review }
	var trail struct {
		Items []struct{ Action string }
	}
	err := errors.Join(
		p.w.Do(http.MethodGet, "/api/v1/membership?user="+u.ID, nil, &m),
		p.w.Do(http.MethodGet, "/api/v1/reviews?state=open&user="+u.ID, nil, &reviews),
		p.w.Do(http.MethodGet, "/api/v1/audit?limit=1000&user="+u.ID, nil, &trail))
	p.id, p.member = u.ID, m.Email
	for _, e := range trail.Items {
		if slices.Contains([]string{"user.create", "user.update", "user.deactivate", "user.reactivate"}, e.Action) {
			p.events++
		}
	}
	var review string
	for _, r := range reviews.Items {
		review += r.Email
	}
	return describePerson(u.Emails[0].Value, u.Active, m.Email, review, p.events), err
}

// A busyGroup is a group whose name and members are replaced together.
type busyGroup struct {
	w          *world
	name, path string
	candidates []string
}

func (g *busyGroup) write(n int, random *rand.Rand) (string, error) {
	name, members := fmt.Sprint(g.name, "-", n), []servetest.Object{}
	var ids []string
	for _, id := range g.candidates {
		if random.IntN(2) == 0 {
			ids, members = append(ids, id), append(members, servetest.Object{"value": id})
		}
	}
	body := servetest.Object{"schemas": []string{"urn:ietf:params:scim:schemas:core:2.0:Group"}, "displayName": name, "members": members}
	if g.path != "" {
		return fmt.Sprint(name, ids), g.w.idp.Do(http.MethodPut, g.path, body, nil)
	}
	var made struct{ ID string }
	err := g.w.idp.Do(http.MethodPost, "/scim/v2/Groups", body, &made)
	g.path = "/scim/v2/Groups/" + made.ID
	return fmt.Sprint(name, ids), err
}

func (g *busyGroup) observe() (string, error) {
	var group struct {
		DisplayName string
		Members     []struct{ Value string }
	}
	err := g.w.idp.Do(http.MethodGet, g.path, nil, &group)
	var ids []string
	for _, m := range group.Members {
		ids = append(ids, m.Value)
	}
	slices.Sort(ids)
	return fmt.Sprint(group.DisplayName, ids), err
}

// A busySeat is one user's on the board. A write moves the seat, the history and the answer to gateways.
type busySeat struct {
	w      *world
	user   string
	seated bool
}

const boardSeats = "/api/v1/committees/board/members"

func describeSeat(given, recorded, told bool) string {
	return fmt.Sprintf("given %t, in the history %t, told to gateways %t", given, recorded, told)
}

func (s *busySeat) write(int, *rand.Rand) (string, error) {
	method := http.MethodDelete
	if s.seated = !s.seated; s.seated {
		method = http.MethodPut
	}
	return describeSeat(s.seated, s.seated, s.seated), s.w.Do(method, boardSeats+"/"+s.user, nil, nil)
}

func (s *busySeat) observe() (string, error) {
	var record api.UserRecord
	var sittings api.List[api.Sitting]
	var m api.Member
	err := errors.Join(
		s.w.Do(http.MethodGet, "/api/v1/users/"+s.user, nil, &record),
		s.w.Do(http.MethodGet, boardSeats, nil, &sittings),
		s.w.Do(http.MethodGet, "/api/v1/membership?user="+s.user, nil, &m))
	s.seated = len(record.Seats) > 0
	return describeSeat(s.seated, slices.ContainsFunc(sittings.Items, func(it api.Sitting) bool { return it.User == s.user }), len(m.Committees) > 0), err
}

// A busyPair is two users who are added, merged and deleted, again and again.
type busyPair struct {
	w     *world
	name  string
	round int
	// ids has those of the members among them, and merged how many users the first has taken in.
	ids    [2]string
	merged int
}

func (p *busyPair) email(i int) string {
	return fmt.Sprintf("%s-%d-%d@example.com", p.name, p.round, i)
}

func describePair(first, second bool, merged int) string {
	return fmt.Sprintf("members %t and %t, %d merged", first, second, merged)
}

func (p *busyPair) write(int, *rand.Rand) (string, error) {
	add := func(i int) error {
		var added api.User
		err := p.w.Do(http.MethodPost, "/api/v1/users", servetest.Object{"email": p.email(i)}, &added)
		p.ids[i] = added.ID
		return err
	}
	switch ids := p.ids; {
	case ids[0] == "":
		p.round++
		return describePair(true, false, 0), add(0)
	case p.merged > 0:
		p.ids[0], p.merged = "", 0
		return describePair(false, false, 0), p.w.Do(http.MethodDelete, "/api/v1/users/"+ids[0], nil, nil)
	case ids[1] == "":
		return describePair(true, true, 0), add(1)
	default:
		p.ids[1], p.merged = "", 1
		return describePair(true, false, 1), p.w.Do(http.MethodPost, "/api/v1/users/"+ids[1]+"/merge", servetest.Object{"into": ids[0]}, nil)
	}
}

func (p *busyPair) observe() (string, error) {
	var record api.UserRecord
	first, err := p.w.Membership(p.email(0))
	second, secondErr := p.w.Membership(p.email(1))
	if err = errors.Join(err, secondErr); err == nil && first.Member {
		err = p.w.Do(http.MethodGet, "/api/v1/users/"+first.User, nil, &record)
	}
	p.ids, p.merged = [2]string{first.User, second.User}, len(record.Merged)
	return describePair(first.Member, second.Member, p.merged), err
}
