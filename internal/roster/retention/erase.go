package retention

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// Erased says whom an erasure removed.
type Erased struct {
	// User is empty for someone who was only ever refused, or a contact.
	User string
	// Connection still had the user active, and will create them again unless they are removed there.
	Connection string
	// Pending is set when the database's files keep old copies until housekeeping's next attempt.
	Pending bool
}

// Erase removes a person's details from the store and the directory: their
// user, reviews, refusals, bars and contact entries, their name in the tenures,
// and the lines of request logs that name them. The audit trail keeps their id.
// The subject is a user id, a username, an address, or the email or userName in a refusal. The user may have been deleted.
func Erase(ctx context.Context, s *access.Session, subject string) (result Erased, err error) {
	if err := s.Require(access.EraseUsers); err != nil {
		return result, err
	}
	e, err := identify(ctx, s, subject)
	if err != nil {
		return result, err
	}
	if err := e.prepare(ctx, s); err != nil {
		return result, err
	}
	if c, err := people.FindCandidate(s, e.user); err == nil && c.State == "" {
		s.Disclose("This is about a user who was deleted: %s.", strings.Trim(c.Name+", "+string(c.Email), ", "))
	}
	err = s.Do(ctx, access.EraseUsers, func(tx *rules.Tx) error {
		result.User = e.user
		if u := model.AccountOf(tx, e.user); u != nil && u.Active {
			result.Connection = u.Connection
		}
		switch {
		case e.run(tx):
			return nil
		case e.bearer != "":
			return query.Fail(query.ErrNotFound, "%.80q is nobody's address, but the user %s has had it as a userName or an email: if that is the person, erase them by id", subject, e.bearer)
		}
		return query.Fail(query.ErrNotFound, "nothing is stored about %.80q", subject)
	})
	if err != nil || s.Previewed != nil {
		return result, err
	}
	ctx, erased := context.WithoutCancel(ctx), e.Draft.Now
	err = e.lookAgain(ctx, s.Roster)
	result.Pending = !dropErased(ctx, s.Roster, erased)
	return result, err
}

// prepare does the searching, which holds up nobody: it rehearses the erasure on the session's snapshot, and goes through the request logs.
func (e *erasure) prepare(ctx context.Context, s *access.Session) error {
	rehearsal := *e
	rehearsal.addresses, rehearsal.connections, rehearsal.names = maps.Clone(e.addresses), maps.Clone(e.connections), maps.Clone(e.names)
	err := s.Sketch(func(tx *rules.Tx) error {
		rehearsal.run(tx)
		return nil
	})
	if e.rehearsed = rehearsal.Draft; err != nil || !rehearsal.found || s.Previewed != nil {
		return err
	}
	e.searched = rehearsal.traces()
	e.logs, err = s.Roster.Store.SearchLogs(ctx, e.searched)
	return query.Unavailable(err)
}

// lookAgain removes the mentions that were written between the search and the erasure.
func (e *erasure) lookAgain(ctx context.Context, r *access.Roster) error {
	e.rehearsed = nil
	err := r.IfNeeded(ctx, func(tx *rules.Tx) error {
		e.Tx = tx
		e.mentions()
		e.rehearsed = tx.Draft // that of the look, if a command follows
		return nil
	})
	return errors.Join(err, query.Unavailable(r.Store.ScrubLogs(ctx, e.logs)))
}

// droppedNote has the time of the last erasure whose old copies the database has let go of.
const droppedNote = "erasure.dropped"

// dropErased has the database let go of what was erased up to a time, and reports whether it did.
func dropErased(ctx context.Context, r *access.Roster, erased time.Time) bool {
	err := r.Store.DropDeleted(ctx)
	if err == nil {
		err = r.Store.PutNote(ctx, droppedNote, fmt.Append(nil, erased.UnixMilli()))
	}
	if err != nil {
		r.Options.Logger.Warn("a person was erased, but the database's files keep old copies; this will be tried again within an hour", "error", err)
	}
	return err == nil
}

// finishErasure makes up for a dropErased that failed, or that a crash cut off.
func finishErasure(ctx context.Context, r *access.Roster, erased time.Time) error {
	dropped, err := r.Store.Note(ctx, droppedNote)
	if err == nil && !erased.IsZero() && string(dropped) != fmt.Sprint(erased.UnixMilli()) {
		dropErased(ctx, r, erased)
	}
	return err
}

// erasure gathers what is known of one person while it removes it.
type erasure struct {
	*rules.Tx
	user        string
	addresses   map[policy.Address]bool
	connections map[string]bool
	// subject is as the admin typed it, folded.
	subject string
	// bearer is a user who has the subject, but not as their address. They aren't erased by it.
	bearer string
	// aliases has the userName and the name that their connection knows them by, folded and scoped to it.
	aliases []string
	// actors has everyone in the audit trail who came by single sign-on.
	actors []string
	// alias stands in for them as an actor, and keeps their deeds in the audit trail together.
	alias string
	// ids has those of their users and accounts, and names all else that an IdP may have called them, folded.
	ids   []string
	names map[string]bool
	found bool

	// rehearsed is a draft of the same erasure on an earlier state, or nil.
	rehearsed *model.Draft
	// logs is the search of the request logs that began with searched.
	logs     model.LogSearch
	searched model.Traces
}

// identify finds the one user, present or deleted, whom a subject means, if
// there is any, and reads what SQL alone knows of them.
func identify(ctx context.Context, s *access.Session, subject string) (e *erasure, err error) {
	e = &erasure{subject: model.Fold(strings.TrimSpace(subject)), addresses: map[policy.Address]bool{}, connections: map[string]bool{}, names: map[string]bool{}}
	if e.bearer = bearerOf(s.View, e.subject); uuid.Validate(s.View.UserID(e.subject)) == nil {
		e.user = s.View.UserMeant(e.subject)
	} else if a, err := query.TypedAddress(subject); err == nil {
		if err := identifyAt(ctx, s, e, a); err != nil {
			return nil, err
		}
	}
	if e.actors, err = s.Roster.Store.Actors(ctx, model.SSOActor); err != nil || e.user == "" {
		return e, query.Unavailable(err)
	}
	for _, id := range s.View.IdsOf(e.user) {
		tenures, tenuresErr := s.Roster.Store.TenuresOf(ctx, id, "")
		for _, t := range tenures {
			e.addresses[t.Address], e.found = true, true
			e.called(t.Name)
		}
		connections, err := s.Roster.Store.ConnectionsOf(ctx, id)
		for _, name := range connections {
			e.connections[name], e.found = true, true
		}
		if err = errors.Join(tenuresErr, err); err != nil {
			return nil, query.Unavailable(err)
		}
	}
	if e.found || model.AccountOf(s.View, e.user) != nil {
		return e, nil
	}
	// If the directory can't say, the id is erased all the same: that harms nobody, and reaches any entry later.
	kept, unasked := s.Roster.InDirectory(ctx, e.user)
	e.found = kept || unasked != nil
	return e, nil
}

func identifyAt(ctx context.Context, s *access.Session, e *erasure, a policy.Address) error {
	tenures, tenuresErr := s.Roster.Store.TenuresOf(ctx, "", a)
	logs, err := s.Roster.Store.RequestsWith(ctx, a)
	if err := errors.Join(tenuresErr, err); err != nil {
		return query.Unavailable(err)
	}
	ids := usersEverAt(s.View, a, tenures)
	if ids == nil {
		ids = e.inLogs(s.View, logs)
	}
	if slices.Sort(ids); len(ids) > 1 {
		return query.Fail(query.ErrConflict, "%s is or was the address of several users, so erase each that is this person by id: %s", a, strings.Join(ids, ", "))
	}
	e.user, e.addresses[a] = strings.Join(ids, ""), true
	return nil
}

// inLogs returns the deleted users whom some requests were about. Of one who
// had no tenure, nothing else still says what their address was.
func (e *erasure) inLogs(v query.View, logs map[string][]model.Request) (deleted []string) {
	for _, r := range slices.Concat(slices.Collect(maps.Values(logs))...) {
		if model.AccountOf(v, r.User) != nil {
			e.bearer = r.User
		} else if r.User != "" && !slices.Contains(deleted, r.User) {
			deleted = append(deleted, r.User)
		}
	}
	if e.bearer != "" {
		return nil
	}
	for name := range logs {
		e.connections[name], e.found = true, true
	}
	return deleted
}

// bearerOf returns a user who has or had a folded text as their userName or among their emails, or "".
func bearerOf(v query.View, text string) string {
	for _, u := range v.UsersWithEmail(text) {
		return u.UserID
	}
	for c := range model.Connections.All(v) {
		if u := v.UserNamed(c.Name, text); u != nil {
			return u.UserID
		}
	}
	a, _ := policy.ParseAddress(text) // nobody has had an invalid one
	for b := range query.Where(v.Bearers(a), func(b model.PastAddress) bool { return !isOwn(b) }) {
		return b.User
	}
	return ""
}

// isOwn is false for an address that an IdP listed beside the user's. It may be a team's, and named in others' records.
func isOwn(b model.PastAddress) bool { return !b.Other }

func usersEverAt(v query.View, a policy.Address, tenures []model.Tenure) []string {
	ids := map[string]bool{}
	for _, t := range tenures {
		ids[v.Survivor(t.User)] = true
	}
	for b := range query.Where(v.Bearers(a), isOwn) {
		ids[b.User] = true
	}
	for r := range model.Reviews.All(v) {
		if r.Address == a {
			ids[r.User] = true
		}
	}
	return slices.Sorted(maps.Keys(ids))
}

// run erases the person, and reports whether there was anything to erase.
func (e *erasure) run(tx *rules.Tx) bool {
	e.Tx, e.alias = tx, model.SSOActor+"erased-"+cmp.Or(e.user, rules.NewID())
	var users []string
	if e.user != "" {
		users = e.IdsOf(e.user)
	}
	e.ids = slices.Clone(users)
	e.record()
	for a := range e.addresses {
		e.called(string(a), a.Local())
	}
	if e.mentions(); !e.found {
		return false
	}
	for _, id := range users {
		model.Erasures.Put(e.Draft, &model.Erasure{User: id, At: e.Draft.Now})
		model.AdoptedEntries.Delete(e.Draft, id)
		e.Draft.Mark(model.Entry{Kind: model.PersonEntry, Key: id}, model.Loss)
	}
	installation := *e.Installation()
	installation.LastErasure = e.Draft.Now
	model.Installations.Put(e.Draft, &installation)
	if now := e.traces(); !reflect.DeepEqual(now, e.searched) { // they have changed since, so the commit has to search
		now.Names, now.Connections = append(now.Names, e.logs.Names...), append(now.Connections, e.logs.Connections...)
		e.logs.Traces, e.logs.Reached = now, nil
	}
	e.Draft.Scrubs = append(e.Draft.Scrubs, model.Scrub{Users: users, Logs: e.logs, Actors: e.actors, Alias: e.alias})
	e.Audit(model.Event{Action: "user.erase", User: e.user})
	return true
}

// called notes some of the person's names, which may be empty.
func (e *erasure) called(names ...string) {
	for _, name := range names {
		e.names[model.Fold(name)] = true
	}
}

// described notes the names in a profile.
func (e *erasure) described(p model.Profile) {
	if e.called(p.Name); p.GivenName != "" && p.FamilyName != "" {
		e.called(p.GivenName+" "+p.FamilyName, p.FamilyName+", "+p.GivenName)
	}
}

// traces returns what the request logs are searched for.
func (e *erasure) traces() model.Traces {
	return model.Traces{
		IDs: e.ids, Addresses: slices.Sorted(maps.Keys(e.addresses)), Names: slices.Sorted(maps.Keys(e.names)), Connections: slices.Sorted(maps.Keys(e.connections)),
	}
}

// record removes what is filed under the user's id.
func (e *erasure) record() {
	for _, b := range e.HistoryOf(e.user) {
		if e.found = true; isOwn(b) {
			e.addresses[b.Address] = true
		}
		e.called(string(b.Address))
	}
	if left := model.UserOf(e, e.user).Left; left != nil {
		e.called(left.UserName, left.ExternalID, left.Email)
		e.described(left.Profile)
		if left.Deleted != nil {
			e.connections[left.Deleted.Connection] = true
		}
	}
	e.called(model.UserOf(e, e.user).LastName)
	e.found = e.found || model.UserOf(e, e.user).Readable+model.UserOf(e, e.user).LastName != ""
	for _, u := range model.AccountsOf(e, e.user) {
		e.connections[u.Connection], e.connections[u.ReleasedBy], e.found = true, true, true
		e.ids = append(e.ids, u.SCIMID)
		e.called(u.Email)
		e.described(u.Profile)
		if u.Asserted != nil {
			e.called(u.Asserted.UserName, u.Asserted.ExternalID)
			e.called(u.Asserted.Emails...)
			e.aliases = append(e.aliases, model.Scoped(u.Connection, model.Fold(u.Asserted.UserName)), model.Scoped(u.Connection, model.Fold(cmp.Or(u.Profile.Name, u.Asserted.UserName))))
		}
	}
	e.ForgetUser(e.user)
	e.found = committees.Forget(e.Tx, e.user) || e.found
	model.ConfirmedUsers.Delete(e.Draft, e.user)
	for r := range model.ReviewsByUser.Equal(e, e.user).All() {
		e.addresses[r.Address], e.connections[r.Connection], e.found = true, true, true
		e.called(r.Email)
		model.Reviews.Delete(e.Draft, r.ID)
	}
}
