package simulation

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/ldaptest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/ldapsync"
)

type directory interface {
	start(*game)
	stop()
	// check waits for the sync, and compares.
	check(*game)
	// othersWrote reports whether anything but the sync has written between two states.
	othersWrote(before, after *model.State) bool
}

// A fact is something that the directory says: that an entry is there, or that a group has a person.
type fact struct {
	entry  model.Entry
	person string
	text   string
}

// facts returns all that the directory should say.
func facts(s *model.State) map[fact]bool {
	all := map[fact]bool{}
	company := func(slug string) model.Entry { return model.Entry{Kind: model.CompanyEntry, Key: slug} }
	slugsOf := map[string][]string{}
	for c := range model.Companies.All(s) {
		if c.Status == model.Former {
			continue
		}
		slugsOf[c.Slug] = append([]string{c.Slug}, c.Absorbed...)
		for _, slug := range slugsOf[c.Slug] {
			var listed []string
			for l := range model.DomainsByCompany.Equal(s, slug).All() {
				listed = append(listed, string(l.Domain))
			}
			all[fact{entry: company(slug), text: fmt.Sprint("cn=", slug, ",ou=companies ", slices.Sorted(slices.Values(listed)))}] = true
		}
	}
	for g := range model.Groups.All(s) {
		all[fact{entry: model.Entry{Kind: model.GroupEntry, Key: g.ID}, text: "cn=" + g.Label() + ",ou=groups []"}] = true
	}
	committee := func(slug string) model.Entry { return model.Entry{Kind: model.CommitteeEntry, Key: slug} }
	for c := range model.Committees.All(s) {
		if !c.Closed {
			all[fact{entry: committee(c.Slug), text: "cn=" + c.Slug + ",ou=committees []"}] = true
		}
	}
	for u := range model.CountingAccounts(s) {
		if !isMember(s, u) {
			continue
		}
		uid, mail := model.UserOf(s, u.UserID).Username(), string(u.Address)
		if len(mail) != utf8.RuneCountInString(mail) {
			mail = "" // LDAP's mail holds only ASCII
		}
		all[fact{person: u.UserID, text: fmt.Sprintf("uid=%s,ou=people [%s] [%s] [%s]", uid, mail, u.Company, u.Kind)}] = true
		for _, slug := range slugsOf[u.Company] {
			all[fact{company(slug), u.UserID, "cn=" + slug + ",ou=companies has uid=" + uid + ",ou=people"}] = true
		}
		for _, slug := range committeesOf(s, u) {
			all[fact{committee(slug), u.UserID, "cn=" + slug + ",ou=committees has uid=" + uid + ",ou=people"}] = true
		}
		for seat := range model.GroupMembersByAccount.Equal(s, u.SCIMID).All() {
			label := model.Groups.Get(s, seat.Group).Label()
			all[fact{model.Entry{Kind: model.GroupEntry, Key: seat.Group}, u.UserID, "cn=" + label + ",ou=groups has uid=" + uid + ",ou=people"}] = true
		}
	}
	return all
}

func (g *game) expectDirectory(have []string) {
	var want []string
	for f := range facts(g.State()) {
		want = append(want, f.text)
	}
	slices.Sort(want)
	if slices.Sort(have); !slices.Equal(have, want) {
		g.t.Fatalf("the directory is wrong: it says\n%s\nand should say\n%s", strings.Join(have, "\n"), strings.Join(want, "\n"))
	}
}

// shadow stands in for a directory, and expects each fact that changes to be about a dirty entry.
type shadow struct {
	facts map[fact]bool
	// memory has the dirty set of a world without SQL.
	memory *rostertest.Memory
	lister
}

func (d *shadow) start(*game) {}
func (d *shadow) stop()       {}

func (d *shadow) othersWrote(before, after *model.State) bool {
	return before.Revision != after.Revision
}

func (d *shadow) takeDirty(g *game) (dirty []model.Entry) {
	if d.memory != nil {
		return d.memory.TakeDirty()
	}
	dir := feed.NewDirectory(g.Roster)
	for _, priority := range []model.Priority{model.Loss, model.Routine, model.Container} {
		due, err := dir.Due(ctx, priority, time.Now(), 1000)
		g.must(err)
		for _, e := range due {
			dirty = append(dirty, e.Entry)
		}
		if due != nil {
			_, err := dir.Settle(ctx, due, nil, feed.DefaultRetries)
			g.must(err)
		}
	}
	return dirty
}

func (d *shadow) check(g *game) {
	dirty, next := d.takeDirty(g), facts(g.State())
	for _, both := range [][2]map[fact]bool{{d.facts, next}, {next, d.facts}} {
		for f := range both[0] {
			if !both[1][f] && !slices.Contains(dirty, f.entry) && !slices.Contains(dirty, model.Entry{Kind: model.PersonEntry, Key: f.person}) {
				g.t.Fatalf("the directory would miss a change: %s", f.text)
			}
		}
	}
	d.facts = next
	d.follow(g, d.memory)
}

// slapd is the real sync and a real server.
type slapd struct {
	server  *ldaptest.Server
	cancel  context.CancelFunc
	running sync.WaitGroup
}

const ours = "(businessCategory=*)"

// newSlapd empties the server of an earlier game's entries.
func newSlapd(t *trial, server *ldaptest.Server) *slapd {
	entries, err := server.Search(server.BaseDN, ours)
	if err != nil {
		t.Fatalf("%v", err)
	}
	for _, leaves := range []bool{true, false} {
		for _, e := range entries {
			if strings.HasPrefix(e.DN, "ou=") == leaves {
				continue
			}
			if err := server.Apply("dn: " + e.DN + "\nchangetype: delete\n"); err != nil {
				t.Fatalf("%v", err)
			}
		}
	}
	return &slapd{server: server}
}

func (d *slapd) start(g *game) {
	s := d.server
	syncer, err := ldapsync.New(g.Roster, ldapsync.Options{
		URLs: []string{s.URL}, BindDN: s.BindDN, Password: s.Password, BaseDN: s.BaseDN, Logger: slog.New(slog.DiscardHandler),
	})
	g.must(err)
	running, cancel := context.WithCancel(ctx)
	d.cancel = cancel
	d.running.Go(func() { syncer.Run(running) })
}

func (d *slapd) stop() {
	d.cancel()
	d.running.Wait()
}

// The sync raises and ends its own alerts at any moment.
func (d *slapd) othersWrote(before, after *model.State) bool {
	others := func(s *model.State) map[model.Ref]any {
		records := maps.Collect(s.Records())
		maps.DeleteFunc(records, func(_ model.Ref, record any) bool {
			a, isAlert := record.(*model.Alert)
			return isAlert && strings.HasPrefix(string(a.Kind), "ldap_")
		})
		return records
	}
	return !reflect.DeepEqual(others(before), others(after))
}

func (d *slapd) check(g *game) {
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(2 * time.Millisecond) {
		backlog, err := feed.NewDirectory(g.Roster).Backlog(ctx)
		g.must(err)
		if backlog.Entries == 0 {
			break
		}
		if time.Now().After(deadline) {
			failing, err := feed.NewDirectory(g.Roster).Failing(ctx, 10)
			g.t.Fatalf("the sync doesn't finish: %+v, %+v, %v", backlog, failing, err)
		}
	}
	entries, err := d.server.Search(d.server.BaseDN, "(&"+ours+"(!(objectClass=organizationalUnit)))")
	g.must(err)
	short := func(dn string) string { return strings.TrimSuffix(dn, ","+d.server.BaseDN) }
	var have []string
	for _, e := range entries {
		values := e.GetEqualFoldAttributeValues
		if strings.HasSuffix(short(e.DN), ",ou=inactive") && len(values("mail")) == 0 {
			continue // a former member
		}
		if strings.HasPrefix(e.DN, "uid=") {
			have = append(have, fmt.Sprint(short(e.DN), " ", values("mail"), values("o"), values("employeeType")))
			continue
		}
		have = append(have, fmt.Sprint(short(e.DN), " ", slices.Sorted(slices.Values(values("associatedDomain")))))
		for _, member := range values("member") {
			if member != ldaptest.Nobody {
				have = append(have, short(e.DN)+" has "+short(member))
			}
		}
	}
	g.expectDirectory(have)
}
