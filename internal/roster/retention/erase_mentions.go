package retention

import (
	"encoding/json"
	"iter"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// erasedText stands where a person was named.
const erasedText = "(erased)"

// mentions removes the person from records that are about something else.
func (e *erasure) mentions() {
	// An address that is someone else's now says nothing about this person.
	maps.DeleteFunc(e.addresses, func(a policy.Address, _ bool) bool { return a == "" || model.AccountByAddress.Get(e, string(a)) != nil })
	e.inRefusals()
	e.inContacts()
	e.found = feed.ForgetDeliveries(e.Tx, among(e, model.Deliveries), e.ids, e.addresses) || e.found
	e.inLinks()
	e.asApplicant()
	e.inLogins()
	e.inDecisions()
	e.inSeatsAndAnswers()
	e.asManager()
	e.inAlerts()
	e.inImports()
}

// among yields the records of a table that may mention the person. After a rehearsal those are the ones that it changed.
func among[T any](e *erasure, t *model.Table[T]) iter.Seq[*T] {
	if e.rehearsed == nil {
		return t.All(e)
	}
	return func(yield func(*T) bool) {
		for before, after := range t.Changed(e.rehearsed) {
			if record := t.Get(e, t.Key(query.Either(before, after))); record != nil && !yield(record) {
				return
			}
		}
	}
}

// isTheirs reports whether a text is one of the person's addresses, in any spelling.
func (e *erasure) isTheirs(text string) bool {
	a, err := policy.ParseAddress(text)
	return err == nil && e.addresses[a]
}

// isCalled reports whether a connection means the person by a name.
func (e *erasure) isCalled(connection, name string) bool {
	return e.isTheirs(name) || slices.Contains(e.aliases, model.Scoped(connection, model.Fold(name)))
}

func (e *erasure) inRefusals() {
	for r := range among(e, model.Refusals) {
		typed := e.subject != "" && e.bearer == "" && r.User == "" && (e.subject == model.Fold(r.UserName) || e.subject == model.Fold(r.Email))
		if e.user != "" && r.User == e.user || e.addresses[r.Address] || typed || e.isCalled(r.Connection, r.UserName) {
			e.connections[r.Connection], e.found = true, true
			e.called(r.UserName, r.Email)
			model.Refusals.Delete(e.Draft, r.Key())
		}
	}
}

func (e *erasure) isContact(c model.Contact) bool {
	return e.addresses[c.Email] || c.User != "" && c.User == e.user
}

func (e *erasure) inContacts() {
	for c := range among(e, model.Companies) {
		e.found = companies.DropContacts(e.Tx, c.Slug, e.isContact) || e.found
	}
}

func (e *erasure) inLinks() {
	for l := range among(e, model.Links) {
		if e.addresses[l.To] || e.addresses[l.By] || slices.Contains(e.ids, l.User) {
			model.Links.Delete(e.Draft, l.ID)
			e.found = true
		}
	}
	for pass := range among(e, model.Visits) {
		if e.addresses[pass.Address] || slices.Contains(e.ids, pass.User) {
			model.Visits.Delete(e.Draft, pass.Hash)
			e.found = true
		}
	}
}

// asApplicant blanks the person's address and words in applications.
func (e *erasure) asApplicant() {
	for stored := range query.Where(among(e, model.Applications), func(a *model.Application) bool { return e.addresses[a.By] }) {
		a := *stored
		a.By, a.Message, a.Answer, e.found = "", "", "", true
		model.Applications.Put(e.Draft, &a)
	}
}

func (e *erasure) isActor(actor string) bool {
	return e.addresses[model.AddressOfActor(actor)]
}

// inLogins ends the person's logins to the console, and leaves in actors only their own.
func (e *erasure) inLogins() {
	e.actors = slices.Collect(query.Where(slices.Values(e.actors), e.isActor))
	for l := range query.Where(model.Logins.All(e), func(l *model.Login) bool { return e.isActor(l.Actor) }) {
		model.Logins.Delete(e.Draft, l.Hash)
		e.actors = append(e.actors, l.Actor)
	}
	e.actors = slices.Compact(slices.Sorted(slices.Values(e.actors)))
	e.found = e.found || e.actors != nil
}

// inDecisions takes the person out of what they decided as an admin, and their addresses out of what others wrote.
func (e *erasure) inDecisions() {
	blank := func(closedBy *string, texts ...*string) (changed bool) {
		if e.isActor(*closedBy) {
			*closedBy, changed = e.alias, true
		}
		for _, text := range texts {
			*text = query.AddressInText.ReplaceAllStringFunc(*text, func(word string) string {
				if !e.isTheirs(word) {
					return word
				}
				changed = true
				return erasedText
			})
		}
		e.found = e.found || changed
		return changed
	}
	for stored := range among(e, model.Reviews) {
		r := *stored
		changed := blank(&r.ClosedBy, &r.Note)
		r.Earlier = slices.Clone(r.Earlier)
		for i := range r.Earlier {
			changed = blank(&r.Earlier[i].ClosedBy, &r.Earlier[i].Note) || changed
		}
		if changed {
			model.Reviews.Put(e.Draft, &r)
		}
	}
	for stored := range among(e, model.Applications) {
		if a := *stored; blank(&a.ClosedBy, &a.Message, &a.Answer) {
			model.Applications.Put(e.Draft, &a)
		}
	}
}

// inSeatsAndAnswers takes the person out of the seats that they gave as an admin, and of what they answered as a contact.
func (e *erasure) inSeatsAndAnswers() {
	for stored := range query.Where(among(e, model.Seats), func(s *model.Seat) bool { return e.isActor(s.By) }) {
		s := *stored
		s.By, e.found = e.alias, true
		model.Seats.Put(e.Draft, &s)
	}
	for stored := range query.Where(among(e, model.Sittings), func(s *model.Sitting) bool { return e.isActor(s.By) }) {
		s := *stored
		s.By, e.found = e.alias, true
		model.Sittings.Put(e.Draft, &s)
	}
	for stored := range query.Where(among(e, model.Confirmations), func(c *model.Confirmation) bool { return e.addresses[c.AnsweredBy] }) {
		c := *stored
		c.AnsweredBy, e.found = "", true
		model.Confirmations.Put(e.Draft, &c)
	}
}

// managerInDocument finds the manager in a user's compact JSON. It should be an id, but IdPs send addresses and names too.
var managerInDocument = regexp.MustCompile(`"manager":\{"value":("(?:[^"\\]|\\.)*")(?:,"\$ref":"(?:[^"\\]|\\.)*")?\}`)

func (e *erasure) asManager() {
	for stored := range query.Where(among(e, model.Accounts), func(u *model.Account) bool { return u.Asserted != nil }) {
		document := stored.Asserted.Document.String()
		at := managerInDocument.FindStringSubmatchIndex(document)
		var manager string
		if at == nil || json.Unmarshal([]byte(document[at[2]:at[3]]), &manager) != nil || !e.isCalled(stored.Connection, strings.TrimSpace(manager)) {
			continue
		}
		u, asserted := *stored, *stored.Asserted
		asserted.Document = model.NewDocument(document[:at[0]] + `"manager":{"value":"` + erasedText + `"}` + document[at[1]:])
		u.Asserted, e.found = &asserted, true
		e.Touch(&u)
		e.SaveAccount(&u)
	}
}

func (e *erasure) inAlerts() {
	// These wait for a request about the user, which can't come any more.
	for a := range model.AlertsByKind.Equal(e, string(query.AlertUpdateRefused)).All() {
		e.ClearAlertFor(a.Kind, a.Subject, e.user)
	}
	digests := map[string]bool{}
	for a := range e.addresses {
		digests[model.AddressDigest(a)] = true
	}
	for t := range among(e, model.Tallies) {
		companies.KeepMarks(e.Tx, t, func(m model.Mark) bool { return !digests[m.Address] && (m.User == "" || m.User != e.user) })
	}
}

// inImports takes the person out of the edits that wait, and out of the imports that they sent.
func (e *erasure) inImports() {
	asUser := imports.OvertakeEdits(e.Tx, func(u *model.UserEdit) bool {
		return u.ID != "" && u.ID == e.user || e.addresses[u.Address] || slices.ContainsFunc(u.Aliases, func(a policy.Address) bool { return e.addresses[a] })
	})
	asContact := imports.RewriteEdits(e.Tx, func(edit model.Edit) (model.Edit, bool) {
		if edit.Company == nil || !slices.ContainsFunc(edit.Company.Contacts, e.isContact) {
			return edit, false
		}
		c := *edit.Company
		c.Contacts, edit.Company = slices.DeleteFunc(slices.Clone(c.Contacts), e.isContact), &c
		return edit, true
	})
	e.found = e.found || asUser || asContact
	for _, stored := range slices.Collect(model.ImportParts.All(e)) {
		if part := *stored; e.isActor(part.Actor) {
			part.Actor, e.found = e.alias, true
			model.ImportParts.Put(e.Draft, &part)
		}
	}
	for stored := range query.Where(model.Sweeps.All(e), func(s *model.Sweep) bool { return e.isActor(s.Actor) }) {
		sweep := *stored
		sweep.Actor, e.found = e.alias, true
		model.Sweeps.Put(e.Draft, &sweep)
	}
}
