package simulation

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

type statement struct {
	Connection, UserName, ExternalID, Email string
	Active                                  bool
	// Other is an email that is listed beside the primary one.
	Other string
}

type deletion struct {
	statement
	account *model.Account
}

// lastDeleted returns the account of a user that an IdP deleted last, or nil.
func (g *game) lastDeleted(user string) *model.Account {
	for _, d := range slices.Backward(g.deleted) {
		if d.account.UserID == user {
			return d.account
		}
	}
	return nil
}

// anyConnection draws a live one, or "".
func (g *game) anyConnection() string {
	names := slices.Sorted(maps.Keys(connections))
	for _, i := range g.random.Perm(len(names)) {
		if g.tokens[names[i]] != "" {
			return names[i]
		}
	}
	return ""
}

func (g *game) addConnection(name string) {
	in := connections[name]
	in.Name = name
	if secrets, err := provision.AddConnection(ctx, g.Admin(), in); err == nil {
		g.say("connect", name)
		g.tokens[name] = secrets.Token
	} else if !errors.Is(err, query.ErrInvalid) { // its company was merged or is former
		g.must(err)
	}
}

func (g *game) connect() step {
	if name := one(g, slices.Sorted(maps.Keys(connections))...); g.tokens[name] == "" {
		g.addConnection(name)
	}
	return step{gentle: true}
}

func (g *game) retire() step {
	name, how := g.anyConnection(), one(g, provision.Release, provision.Release, provision.Deactivate)
	if name == "" {
		return g.connect()
	}
	g.say("retire", name, how)
	_, err := provision.Retire(ctx, g.Admin(), name, how)
	g.must(err)
	if _, err := provision.Connect(ctx, g.Roster, g.tokens[name]); !errors.Is(err, query.ErrUnauthenticated) {
		g.t.Fatalf("a retired connection's token was not refused: %v", err)
	}
	delete(g.tokens, name)
	maps.DeleteFunc(g.told, func(_ string, s statement) bool { return s.Connection == name })
	if g.sometimes(2) {
		g.Advance(time.Millisecond) // a connection's dates are no finer, and only they tell it from its predecessor
		g.addConnection(name)
	}
	return step{gentle: how == provision.Release}
}

// push sends a statement, as a create if id is "", and notes it if it was answered.
func (g *game) push(id string, s statement) step {
	if s.Connection == "" {
		return g.signUp()
	}
	g.say("push", id, s)
	idp, a := g.IdP(g.tokens[s.Connection]), rostertest.Person(s.UserName, s.Email, s.Active)
	if a.ExternalID = s.ExternalID; s.Other != "" && a.Emails != nil {
		a.Emails = append(a.Emails, policy.Email{Value: s.Other})
	}
	if s.ExternalID != "" || s.Other != "" { // so that some look like a suspended user
		a.Profile = model.Profile{Name: "Ana Reyes", GivenName: "Ana", EmployeeNumber: s.ExternalID}
	}
	var pushed provision.Pushed
	var err error
	if id == "" {
		pushed, err = idp.CreateUser(ctx, a)
	} else {
		pushed, err = idp.ReplaceUser(ctx, id, provision.AnyVersion, a)
	}
	if errors.Is(err, query.ErrRefused) && !s.Active {
		g.t.Fatalf("policy refused a deactivation: %v", err)
	}
	if err != nil {
		return step{connection: s.Connection, account: id, err: err}
	}
	id = pushed.User.SCIMID
	if g.told[id] = s; s.Active {
		g.vouched[id] = g.now()
	}
	before := g.State()
	if _, err := idp.ReplaceUser(ctx, id, provision.AnyVersion, a); err != nil || g.directory.othersWrote(before, g.State()) {
		g.t.Fatalf("the same statement again made a revision, or failed: %v", err)
	}
	return step{connection: s.Connection, account: id}
}

func (g *game) newStatement() statement {
	name := g.anyConnection()
	return statement{name, one(g, "u1", "u2", "u3", "u4", "u5", "u6", "U1"), one(g, "x1", "x1", "x2", ""), g.email(connections[name].Company), !g.sometimes(8), g.otherEmail(connections[name].Company)}
}

func (g *game) otherEmail(company string) string {
	if !g.sometimes(8) {
		return ""
	}
	return g.email(company)
}

func (g *game) create() step { return g.push("", g.newStatement()) }

// createTwin has an IdP send someone who is there already, as a successor does, whether or not the first IdP is retired.
func (g *game) createTwin() step {
	s := g.newStatement()
	if u := g.account(func(u *model.Account) bool {
		return u.Connection != s.Connection && (connections[s.Connection].Company == "" || connections[s.Connection].Company == u.Company)
	}); u != nil {
		s.Email = u.Email
	}
	return g.push("", s)
}

// createAgain has an IdP create whom it deleted, or a new hire in their place.
func (g *game) createAgain() step {
	if g.deleted == nil {
		return g.delete()
	}
	d := g.deleted[max(0, len(g.deleted)-one(g, 1, 1, 2))]
	if g.tokens[d.Connection] == "" {
		return g.create()
	}
	if d.Active = true; g.sometimes(3) {
		d.ExternalID = "x4"
	}
	if !g.sometimes(8) {
		return g.push("", d.statement)
	}
	did := g.push(d.account.SCIMID, d.statement)
	if !errors.Is(did.err, query.ErrNotFound) {
		g.t.Fatalf("a deleted SCIM id took a write: %v", did.err)
	}
	return did
}

// target draws an account, or nil, and an IdP to write to it: mostly its own.
func (g *game) target() (u *model.Account, connection string) {
	stranger, strays := g.anyConnection(), g.sometimes(12)
	if u = g.account(func(u *model.Account) bool { return stranger != "" && (strays || managed(u)) }); u == nil || strays {
		return u, stranger
	}
	return u, u.Connection
}

func (g *game) expectScope(u *model.Account, did step) step {
	if errors.Is(did.err, query.ErrNotFound) != (u.Connection != did.connection) {
		g.t.Fatalf("a connection reached another's account, or not its own: %s, %q, %v", did.connection, u.Connection, did.err)
	}
	return did
}

func (g *game) update() step {
	u, connection := g.target()
	if u == nil {
		return g.create()
	}
	s := statement{connection, "u9", "x1", u.Email, u.Active, g.otherEmail(u.Company)}
	if u.Asserted != nil {
		s.UserName, s.ExternalID, s.Email = u.Asserted.UserName, u.Asserted.ExternalID, u.Asserted.Email
	}
	if handedOver := maybe(g, 5, "x2", "x1", "x3"); handedOver != nil && s.ExternalID != "" {
		s.ExternalID = *handedOver
	}
	if email := g.email(u.Company); g.sometimes(2) {
		s.Email = email
	}
	if g.sometimes(3) == s.Active {
		s.Active = !s.Active
	}
	return g.expectScope(u, g.push(u.SCIMID, s))
}

// swap has an IdP send the first half of a swap of addresses, or the second.
func (g *game) swap() step {
	u := g.account(func(u *model.Account) bool { return managed(u) && u.Address != "" })
	other := g.account(func(o *model.Account) bool { return o.Address != "" && !model.SameAccount(o, u) })
	if u == nil || other == nil {
		return g.create()
	}
	if holder := model.AccountByAddress.Get(g.State(), string(u.Wanted)); holder != nil && !model.SameAccount(holder, u) && managed(holder) {
		u, other = holder, u
	}
	s := g.told[u.SCIMID]
	s.Email = string(other.Address)
	return g.push(u.SCIMID, s)
}

func (g *game) delete() step {
	u, connection := g.target()
	if u == nil {
		return g.create()
	}
	g.say(connection, "deletes", u.SCIMID)
	err := g.IdP(g.tokens[connection]).DeleteUser(ctx, u.SCIMID, provision.AnyVersion)
	if err == nil {
		g.deleted = append(g.deleted, deletion{g.told[u.SCIMID], u})
		delete(g.told, u.SCIMID)
	}
	return g.expectScope(u, step{connection: connection, account: u.SCIMID, err: err})
}

func (g *game) changeGroup() step {
	u, connection := g.target()
	if u == nil {
		return g.create()
	}
	idp, name := g.IdP(g.tokens[connection]), one(g, "legal", "board")
	change := provision.GroupChange{Name: &name, Add: []string{u.SCIMID}, Clear: g.sometimes(5)}
	if g.sometimes(4) {
		change.Add, change.Remove = nil, change.Add
	}
	g.say(connection, "changes a group", change)
	var err error
	if group := idp.GroupByName(one(g, "legal", "board")); group != nil {
		_, err = idp.ChangeGroup(ctx, group.ID, provision.AnyVersion, change)
	} else {
		_, err = idp.CreateGroup(ctx, change)
	}
	return step{connection: connection, still: true, err: err}
}

func (g *game) deleteGroup() step {
	group := pick(g, model.Groups)
	if group == nil {
		return g.changeGroup()
	}
	if g.say("delete the group", group.Label()); group.Released {
		return step{still: true, err: people.DeleteGroup(ctx, g.Admin(), group.ID)}
	}
	return step{connection: group.Connection, still: true, err: g.IdP(g.tokens[group.Connection]).DeleteGroup(ctx, group.ID, provision.AnyVersion)}
}

// failCommit has a deactivation fail. It must then be there in whole or not at all.
func (g *game) failCommit() step {
	u := g.account(func(u *model.Account) bool { return managed(u) && u.Active })
	if u == nil {
		return g.create()
	}
	g.directory.stop() // or its own commands could meet the fault
	defer g.directory.start(g)
	s, fault := g.told[u.SCIMID], one(g, rostertest.CommitLost, rostertest.CommitSavedButFailed)
	s.Active = false
	g.FailNextCommit(fault)
	if err := g.push(u.SCIMID, s).err; !errors.Is(err, query.ErrUnavailable) {
		g.t.Fatalf("a failed commit was answered wrongly: %v", err)
	}
	if fault == rostertest.CommitSavedButFailed {
		g.told[u.SCIMID] = s
	}
	return step{connection: u.Connection, account: u.SCIMID}
}
