package main

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/servetest"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
)

// membership seats the applicant on a committee, and has their company's term run out and be renewed.
func (d *demo) membership() error {
	member := d.members[applicant]
	do := func(method, path string, body servetest.Object) error {
		return d.server.Do(method, "/api/v1"+path, body, nil)
	}
	expect := func(event string, want servetest.Member, committees ...string) error {
		var got api.Member
		if err := d.server.Do(http.MethodGet, "/api/v1/membership?email="+applicant, nil, &got); err != nil || !slices.Equal(got.Committees, committees) {
			return errors.Join(err, fmt.Errorf("%s: they sit on %q", event, got.Committees))
		}
		d.members[applicant] = want
		return d.show(applicant, event)
	}
	term := func(years int) servetest.Object {
		return servetest.Object{"member_until": time.Now().AddDate(years, 0, 0).Format(time.DateOnly)}
	}
	for _, step := range []func() error{
		func() error {
			return do(http.MethodPost, "/committees", servetest.Object{"slug": "standards", "name": "Standards Committee"})
		},
		func() error {
			return do(http.MethodPut, "/committees/standards/members/"+member.User, servetest.Object{})
		},
		func() error { return expect("seated", member, "standards") },
		func() error { return do(http.MethodPatch, "/companies/dune", term(-1)) },
		func() error { return expect("dues unpaid", servetest.Member{}) },
		func() error { return do(http.MethodPatch, "/companies/dune", term(1)) },
		func() error { return expect("paid, seat back", member, "standards") },
		func() error {
			return do(http.MethodPatch, "/companies/dune", servetest.Object{"policy": servetest.Object{"moderate_signups": true}})
		},
		func() error { return do(http.MethodPost, "/companies/dune/confirmations", servetest.Object{}) },
		func() error { _, err := d.awaitMail(contact, 3); return err },
	} {
		if err := step(); err != nil {
			return err
		}
	}
	var story reports.Story
	err := d.server.Do(http.MethodGet, "/api/v1/users/"+member.User+"/story", nil, &story)
	d.say("\n   The story of %s:", applicant)
	for _, line := range story.Lines {
		d.say("   - %s", line.Text)
	}
	return err
}
