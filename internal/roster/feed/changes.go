package feed

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// ChangesKept is how long a cursor of `/changes` works at least.
const ChangesKept = 30 * query.Day

// LogChanges notes the users whose answer to a gateway the draft changed. A group that
// is renamed stands for all who are in it, so that a large one costs the writer no more.
func LogChanges(tx *rules.Tx) {
	note := func(kind model.EntryKind, key string) {
		tx.Draft.Changes = append(tx.Draft.Changes, model.Entry{Kind: kind, Key: key})
	}
	base := query.View{Reader: tx.Draft.Base}
	for before, after := range rules.ChangedUsers(tx.Draft) {
		// While a company's sweep is under way, a follower may have seen either of these.
		reported, actual, is := base.IsReportedMember(before), base.IsMember(before), tx.IsMember(after)
		if reported != is || actual != is || is && memberChanged(tx, before, after) {
			note(model.PersonEntry, query.Either(before, after).UserID)
		}
	}
	for before, after := range model.GroupMembers.Changed(tx.Draft) {
		if u := model.Accounts.Get(tx, query.Either(before, after).Account); (before == nil || after == nil) && tx.IsMember(u) {
			note(model.PersonEntry, u.UserID)
		}
	}
	for before, after := range model.Groups.Changed(tx.Draft) {
		if before != nil && (after == nil || before.Label() != after.Label()) {
			note(model.GroupEntry, before.ID)
		}
	}
	for before, after := range model.Committees.Changed(tx.Draft) {
		if before != nil && after.Closed && !before.Closed { // which a target has as a group
			note(model.GroupEntry, before.ID)
		}
	}
	for _, m := range movesIn(tx.Draft) {
		note(model.PersonEntry, m.user)
	}
	for _, user := range sweptSeats(tx.Draft) {
		if tx.IsMember(model.AccountOf(tx, user)) {
			note(model.PersonEntry, user)
		}
	}
}

// memberChanged reports whether anything that goes out about someone who stays a member differs. With another account they have its groups.
func memberChanged(tx *rules.Tx, before, after *model.Account) bool {
	was, is := before.Profile, after.Profile
	return before.Address != after.Address || before.Company != after.Company || before.Kind != after.Kind || before.SCIMID != after.SCIMID ||
		was.Name != is.Name || was.GivenName != is.GivenName || was.FamilyName != is.FamilyName ||
		model.UserOf(tx.Draft.Base, before.UserID).Readable != model.UserOf(tx, after.UserID).Readable
}

// A cursor is a place in the log: in a row after some of its entries, and within the next, if that is a group, after an account.
type cursor struct {
	model.Position
	done  int
	after string
}

// wholeRow is more entries than any row has.
const wholeRow = math.MaxInt32

func (c cursor) String() string {
	if c.done == wholeRow {
		return fmt.Sprintf("%d.%s", c.Revision, c.Stamp)
	}
	return fmt.Sprintf("%d.%s.%d.%s", c.Revision, c.Stamp, c.done, c.after)
}

func parseCursor(text string) (c cursor, err error) {
	parts := append(strings.Split(text, "."), strconv.Itoa(wholeRow), "", "")
	revision, badRevision := strconv.ParseUint(parts[0], 10, 63)
	done, badCount := strconv.ParseUint(parts[2], 10, 31)
	c = cursor{model.Position{Revision: int64(revision), Stamp: parts[1]}, int(done), parts[3]}
	if badRevision != nil || badCount != nil || c.String() != text {
		return c, query.InField("cursor", query.Fail(query.ErrInvalid, `that is no cursor of ours: start with the "changes" of /members, and go on with each answer's "next"`))
	}
	return c, nil
}

// Present returns the cursor from which the changes after a handle's view are read.
func Present(ctx context.Context, h *access.Handle) (string, error) {
	at, err := h.Roster.Store.LastChange(ctx, h.Revision())
	return cursor{Position: at, done: wholeRow}.String(), query.Unavailable(err)
}

// ChangeList is a part of the log, with each user and group once.
type ChangeList struct {
	Users, Groups []string
	// Next is never empty. More is set if it may lead to further changes already.
	Next string
	More bool
}

// ReadChanges returns up to limit users who have changed since a cursor. The handle's view has all that it returns. It checks no permission.
func ReadChanges(ctx context.Context, h *access.Handle, from string, limit int) (ChangeList, error) {
	at, err := parseCursor(from)
	if err != nil {
		return ChangeList{}, err
	}
	log, err := h.Roster.Store.Changes(ctx, at.Position, limit)
	if err != nil {
		return ChangeList{}, query.Unavailable(err)
	}
	if log == nil {
		return ChangeList{}, query.InField("cursor", query.Fail(query.ErrExpired,
			"the cursor is more than %d days behind, or from before a restore: list /members again, and go on from its cursor", ChangesKept/(24*time.Hour)))
	}
	r := changeReader{view: h.View, at: at, limit: limit, seen: map[model.Entry]bool{}}
	read := 0
	for i, row := range log {
		if row.Revision > h.Revision() {
			break
		}
		if i > 0 {
			r.at, read = cursor{Position: row.Position}, read+len(row.Entries)
		}
		if r.More = !r.readRow(row.Entries); r.More {
			break
		}
	}
	r.Next, r.More = r.at.String(), r.More || read > limit
	return r.ChangeList, nil
}

type changeReader struct {
	ChangeList
	view  query.View
	at    cursor
	limit int
	seen  map[model.Entry]bool
}

// readRow reports whether it got to the row's end.
func (r *changeReader) readRow(entries []model.Entry) bool {
	for ; r.at.done < len(entries); r.at.done, r.at.after = r.at.done+1, "" {
		e := entries[r.at.done]
		if e.Kind == model.PersonEntry && !r.take(e.Key) || e.Kind == model.GroupEntry && !r.readGroup(e) {
			return false
		}
	}
	r.at.done, r.at.after = wholeRow, ""
	return true
}

// readGroup takes those who are in it now. Whoever has left it since has an entry of their own.
func (r *changeReader) readGroup(e model.Entry) bool {
	if r.seen[e] {
		return true
	}
	r.Groups, r.seen[e] = append(r.Groups, e.Key), r.at.after == ""
	for seat := range model.GroupMembers.After(r.view, model.GroupMemberKey(e.Key, r.at.after)) {
		if seat.Group != e.Key {
			break
		}
		if u := model.Accounts.Get(r.view, seat.Account); r.view.IsMember(u) && !r.take(u.UserID) {
			return false
		}
		r.at.after = seat.Account
	}
	return true
}

func (r *changeReader) take(user string) bool {
	e := model.Entry{Kind: model.PersonEntry, Key: user}
	if !r.seen[e] && len(r.Users) < r.limit {
		r.Users, r.seen[e] = append(r.Users, user), true
	}
	return r.seen[e]
}
