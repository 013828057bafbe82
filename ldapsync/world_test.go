package ldapsync

import (
	"context"
	"fmt"
	"iter"
	"log/slog"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"
	"golang.org/x/sync/errgroup"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/ldaptest"
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
)

const base = ldaptest.Base

// strayID is of no user, like one whom a restore has lost.
const strayID = "01900000-0000-7000-8000-000000000000"

func (w *world) personDN(id string) string {
	return w.either("uid=", "cn=") + id + ",ou=people," + base
}
func (w *world) parkedDN(id string) string {
	return w.either("uid=", "cn=") + id + ",ou=inactive," + base
}

// either picks what the server needs.
func (w *world) either(standard, onAD string) string {
	if w.server.AD {
		return onAD
	}
	return standard
}

func (w *world) tags() string { return w.either("businessCategory", "extensionName") }

// respell spells Active Directory's DNs as the tests do.
var respell = strings.NewReplacer("CN=", "cn=", ",OU=", ",ou=", ",DC=", ",dc=").Replace

// search is the admin's, with DNs as the tests spell them.
func (w *world) search(dn, filter string, attributes ...string) ([]*ldap.Entry, error) {
	entries, err := w.server.Search(dn, filter, attributes...)
	for _, e := range entries {
		e.DN = respell(e.DN)
		for _, a := range e.Attributes {
			for i := range a.Values {
				if a.Name == "member" || a.Name == "memberOf" {
					a.Values[i] = respell(a.Values[i])
				}
			}
		}
	}
	return entries, err
}

// move gives an entry another DN behind the sync's back.
func (w *world) move(from, to string) error {
	rdn, parent, _ := strings.Cut(to, ",")
	return w.server.Apply(fmt.Sprintf("dn: %s\nchangetype: moddn\nnewrdn: %s\ndeleteoldrdn: 1\nnewsuperior: %s", from, rdn, parent))
}

// plantGroup adds a group behind the sync's back, with a tag and some members.
func (w *world) plantGroup(dn, tag string, members ...string) error {
	name, _, _ := strings.Cut(strings.TrimPrefix(dn, "cn="), ",")
	return w.server.Apply(fmt.Sprintf("dn: %s\nobjectClass: %s\ncn: %s\n%s: %s\nmember: %s", dn, w.either("groupOfNames", "group"), name, w.tags(), tag, strings.Join(members, "\nmember: ")))
}

func companyDN(slug string) string { return "cn=" + slug + ",ou=companies," + base }
func groupDN(name string) string   { return "cn=" + ldap.EscapeDN(name) + ",ou=groups," + base }

// A world is a roster with the company acme, a real server, and a Syncer between them.
type world struct {
	*rostertest.World
	t      *testing.T
	server *ldaptest.Server
	syncer *Syncer
	// acme is the token of the connection "idp".
	acme string
}

// activeDirectory is Samba behind the limits of Microsoft's server, which are made small enough for any test to meet them.
var activeDirectory = ldaptest.Options{AD: true, Microsoft: true, TLS: true, MemberOf: true, MaxPageSize: 20, MaxValRange: 7}

var everyServer = map[string]ldaptest.Options{"OpenLDAP": {}, "OpenLDAP+memberOf": {MemberOf: true}, "389+memberOf": {DS389: true, MemberOf: true}, "AD": activeDirectory}

// onEach runs a test against every server that we support.
func onEach(t *testing.T, test func(*testing.T, *world)) { on(t, everyServer, test) }

// onPlain is onEach for tests with many writes, which memberOf makes slow.
func onPlain(t *testing.T, test func(*testing.T, *world)) {
	on(t, map[string]ldaptest.Options{"OpenLDAP": {}, "389": {DS389: true}, "AD": activeDirectory}, test)
}

func on(t *testing.T, servers map[string]ldaptest.Options, test func(*testing.T, *world)) {
	t.Parallel()
	for name, options := range servers {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, newWorld(t, ldaptest.NewWith(t, options)))
		})
	}
}

func newWorld(t *testing.T, server *ldaptest.Server) *world {
	w := &world{World: rostertest.New(t), t: t, server: server}
	w.Company("acme", "acme.example")
	w.acme = w.Connection("idp", "acme")
	w.configure(func(*Options) {})
	return w
}

// configure replaces the Syncer.
func (w *world) configure(edit func(*Options)) {
	w.t.Helper()
	o := Options{URLs: []string{w.server.URL}, BindDN: w.server.BindDN, Password: w.server.Password, BaseDN: base, Logger: slog.New(slog.DiscardHandler)}
	if w.server.TLS && (w.server.AD || w.server.DS389) {
		o.CAFile = w.server.CAFile
	}
	edit(&o)
	var err error
	w.syncer, err = New(w.Roster, o)
	w.must(err)
	t := &w.syncer.timing
	t.firstRetry, t.reconnect, t.retryLoss, t.retryOther, t.alertAfter = 5*time.Millisecond, 50*time.Millisecond, 50*time.Millisecond, 50*time.Millisecond, 0
}

func (w *world) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

// run starts the Syncer until stop is called or the test ends.
func (w *world) run() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	syncer := w.syncer
	running.Go(func() { syncer.Run(ctx) })
	stop = func() { cancel(); running.Wait() }
	w.t.Cleanup(stop)
	return stop
}

// lane returns a lane to step by hand.
func (w *world) lane(priorities ...model.Priority) lane {
	w.t.Helper()
	writer, err := w.syncer.open(w.t.Context(), w.syncer.prepare)
	w.must(err)
	if priorities[0] == model.Loss {
		writer.Yield = nil
	}
	return lane{Syncer: w.syncer, writer: writer, priorities: priorities, failures: &failures{Syncer: w.syncer}}
}

func (w *world) drain(l lane) {
	w.t.Helper()
	defer l.writer.Session.Close()
	for more := true; more; {
		var err error
		more, err = l.round(w.t.Context())
		w.must(err)
	}
}

// step syncs what is due, with no reconcile to cover for it.
func (w *world) step() {
	w.t.Helper()
	w.drain(w.lane(model.Loss, model.Routine, model.Container))
}

// sync is step, after which the directory must be right.
func (w *world) sync() {
	w.t.Helper()
	w.step()
	w.must(w.settled())
	if result := w.reconcile(dirreport.ReconcileOptions{DryRun: true}); len(result.Changes) > 0 || result.Stopped != "" {
		w.t.Fatalf("a reconcile after a sync found %+v", result)
	}
}

func (w *world) reconcile(o dirreport.ReconcileOptions) dirreport.Reconcile {
	w.t.Helper()
	result, err := w.syncer.Reconcile(w.t.Context(), o)
	w.must(err)
	return result
}

func (w *world) status() dirreport.Status {
	w.t.Helper()
	status, err := w.syncer.Status(w.t.Context())
	w.must(err)
	return status
}

// settled returns nil if nothing waits and the directory holds exactly the members.
func (w *world) settled() error {
	if status := w.status(); status.Backlog > 0 {
		return fmt.Errorf("entries still wait: %+v", status)
	}
	return w.agrees()
}

// agrees compares the directory, as its admin reads it, with the roster. It shares no code with the sync.
func (w *world) agrees() error {
	snapshot, err := feed.NewDirectory(w.Roster).Snapshot(w.t.Context())
	w.must(err)
	want, homes, adopted := map[string]bool{}, map[string]string{}, map[string]bool{}
	for u := range snapshot.People() {
		address, record := string(u.Address), snapshot.Adopted(u.UserID)
		if strings.ContainsFunc(address, func(r rune) bool { return r > 127 }) {
			address = ""
		}
		switch {
		case record == nil:
			homes[u.UserID] = w.personDN(snapshot.Username(u.UserID))
			want[fmt.Sprintf("%s: mail [%s] o [%s]", homes[u.UserID], address, u.Company)] = true
		case !record.HandedBack:
			homes[u.UserID] = strings.ToLower(record.DN)
			want[homes[u.UserID]+" was adopted for "+address], adopted[homes[u.UserID]] = true, true
		}
	}
	seats := func(name string, members iter.Seq[*model.Account]) {
		for u := range members {
			if homes[u.UserID] != "" {
				want[name+" has "+homes[u.UserID]] = true
			}
		}
	}
	for c := range snapshot.Companies() {
		want[companyDN(c.Slug)+": "+w.either(fmt.Sprint(snapshot.Domains(c.Slug)), "[]")] = true
		seats(companyDN(c.Slug), snapshot.CompanyMembers(c.Slug))
	}
	for g := range snapshot.Groups() {
		want["group "+g.ID] = true
		seats("group "+g.ID, snapshot.GroupMembers(g.ID))
	}
	for c := range snapshot.Committees() {
		want[committeeDN(c.Slug)+": ["+c.Name+"]"] = true
		seats(committeeDN(c.Slug), snapshot.CommitteeMembers(c.Slug))
	}

	entries, err := w.search(base, "(&("+w.tags()+"="+w.syncer.mirror().Marker+")(!(objectClass=organizationalUnit)))")
	if err != nil {
		return err
	}
	var extra []string
	have := func(fact string) {
		if !want[fact] {
			extra = append(extra, fact)
		}
		delete(want, fact)
	}
	for _, e := range entries {
		name, values := e.DN, e.GetEqualFoldAttributeValues
		switch {
		case strings.HasSuffix(name, ",ou=inactive,"+base) && len(values("mail")) == 0:
		case adopted[strings.ToLower(name)]:
			i := slices.IndexFunc(values("mail"), func(mail string) bool { return want[strings.ToLower(name+" was adopted for "+mail)] })
			have(strings.ToLower(name + " was adopted for " + strings.Join(values("mail")[max(i, 0):i+1], "")))
		case strings.HasSuffix(name, ",ou=groups,"+base):
			for _, tag := range values(w.tags()) {
				if id, ok := strings.CutPrefix(tag, "memberbridge-group:"); ok {
					name = "group " + id
					if g := snapshot.Group(id); g != nil && plainName.MatchString(g.Name) && e.DN != groupDN(g.Label()) {
						have(e.DN + " is misnamed")
					}
				}
			}
			have(name)
		case strings.HasSuffix(name, ",ou=companies,"+base):
			have(fmt.Sprint(name, ": ", slices.Sorted(slices.Values(values("associatedDomain")))))
		case strings.HasSuffix(name, ",ou=committees,"+base):
			have(fmt.Sprint(name, ": ", values("description")))
		default:
			have(fmt.Sprintf("%s: mail %s o %s", name, values("mail"), values("o")))
		}
		for _, member := range values("member") {
			if member != ldaptest.Nobody {
				have(name + " has " + strings.ToLower(member))
			}
		}
	}
	if missing := slices.Sorted(maps.Keys(want)); len(missing)+len(extra) > 0 {
		return fmt.Errorf("the directory lacks %d facts, %q, and has %d too many, %q", len(missing), missing[:min(5, len(missing))], len(extra), extra[:min(5, len(extra))])
	}
	return nil
}

// plainName matches names that a group's entry must have as they are.
var plainName = regexp.MustCompile(`^(?:[a-z]{1,20}|[A-Z][a-z]{1,20})$`)

// entry returns the entry at dn, or nil.
func (w *world) entry(dn string) *ldap.Entry {
	w.t.Helper()
	entries, err := w.search(dn, "(objectClass=*)", "*", "memberOf")
	w.must(err)
	if len(entries) == 0 {
		return nil
	}
	return slices.MinFunc(entries, func(a, b *ldap.Entry) int { return len(a.DN) - len(b.DN) })
}

// expect checks all the values of one attribute.
func (w *world) expect(dn, attribute string, want ...string) {
	w.t.Helper()
	e := w.entry(dn)
	if e == nil {
		w.t.Fatalf("%s is missing", dn)
	}
	if got := e.GetEqualFoldAttributeValues(attribute); !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		w.t.Fatalf("%s of %s = %q, want %q", attribute, dn, got, want)
	}
}

func (w *world) expectGone(dns ...string) {
	w.t.Helper()
	for _, dn := range dns {
		if w.entry(dn) != nil {
			w.t.Fatalf("%s is there", dn)
		}
	}
}

// modify changes an entry behind the sync's back.
func (w *world) modify(dn, operation, attribute string, values ...string) error {
	ldif := fmt.Sprintf("dn: %s\nchangetype: modify\n%s: %s\n", dn, operation, attribute)
	for _, v := range values {
		ldif += attribute + ": " + v + "\n"
	}
	return w.server.Apply(ldif)
}

func (w *world) remove(dn string) error { return w.server.Apply("dn: " + dn + "\nchangetype: delete") }

// plant adds a person behind the sync's back.
func (w *world) plant(uid, marker string) error {
	return w.server.Apply(fmt.Sprintf("dn: %s\n%s\nuid: %s\nsn: planted\nmail: planted@acme.example\n%s: %s", w.personDN(uid), w.personLDIF(uid, "planted"), uid, w.tags(), marker))
}

// personLDIF is what a person's entry needs beside a uid and an sn.
func (w *world) personLDIF(uid, cn string) string {
	return w.either("objectClass: inetOrgPerson\ncn: "+cn, "objectClass: user\nuserAccountControl: 512\nsAMAccountName: "+uid)
}

// pushMany adds n people to acme, several at once so that their commits are shared.
func (w *world) pushMany(prefix string, n int) []string {
	w.t.Helper()
	ids := make([]string, n)
	var pushes errgroup.Group
	pushes.SetLimit(32)
	for i := range n {
		idp := w.IdP(w.acme)
		pushes.Go(func() error {
			address := fmt.Sprintf("%s%d@acme.example", prefix, i)
			pushed, err := idp.CreateUser(w.t.Context(), rostertest.Person(address, address, true))
			if err == nil {
				ids[i] = pushed.User.UserID
			}
			return err
		})
	}
	w.must(pushes.Wait())
	return ids
}

func (w *world) setActive(id string, active bool) {
	w.t.Helper()
	w.Update(w.acme, id, w.User(id).Email, active)
}

func (w *world) changeGroup(id string, change provision.GroupChange) {
	w.t.Helper()
	_, err := w.IdP(w.acme).ChangeGroup(w.t.Context(), id, provision.AnyVersion, change)
	w.must(err)
}

func (w *world) rename(id, name string) {
	w.t.Helper()
	w.changeGroup(id, provision.GroupChange{Name: &name})
}

// alert returns the message of the open alert of a kind, or "".
func (w *world) alert(kind model.AlertKind) string {
	for _, a := range w.Alerts() {
		if a.Kind == kind {
			return a.Message
		}
	}
	return ""
}

func (w *world) awaitAlert(kind model.AlertKind, words ...string) {
	w.t.Helper()
	testenv.Eventually(w.t, func() error { return mentions(w.alert(kind), words...) })
}

// awaitRecovery waits for the directory to be right, with no alert left.
func (w *world) awaitRecovery() {
	w.t.Helper()
	testenv.Eventually(w.t, func() error {
		if alerts := w.Alerts(); len(alerts) > 0 {
			return fmt.Errorf("an alert is open: %s", alerts[0].Message)
		}
		return w.settled()
	})
}

func mentions(text string, words ...string) error {
	for _, word := range words {
		if !strings.Contains(respell(text), word) {
			return fmt.Errorf("%q doesn't mention %q", text, word)
		}
	}
	return nil
}
