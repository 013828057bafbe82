package selfservice

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// MinPassword and MaxPassword are the least and the most characters in a password. The directory's own policy may ask for more.
const MinPassword, MaxPassword = 8, 128

// Passwords is the handle of anyone who wants to set a directory password, for one request.
// Like Public, it tells nothing about an address until a link that was mailed there is followed.
type Passwords struct{ access.Handle }

// NewPasswords returns the handle, or ErrClosed.
func NewPasswords(ctx context.Context, r *access.Roster) (*Passwords, error) {
	p := &Passwords{access.Handle{Roster: r, Holder: publicActor}}
	if err := p.Refresh(ctx); err != nil {
		return nil, err
	}
	if !r.Options.CanMail || !p.View.Settings().Passwords {
		return nil, query.ErrClosed
	}
	return p, nil
}

func memberAt(v query.View, a policy.Address) *model.Account {
	if u := model.AccountByAddress.Get(v, string(a)); v.IsMember(u) {
		return u
	}
	return nil
}

// Ask mails a member the link. For any other address it does the same but for the mail.
func (p *Passwords) Ask(ctx context.Context, email string) error {
	a, err := query.TypedAddress(email)
	if err != nil {
		return err
	}
	return p.Commit(ctx, false, func(tx *rules.Tx) error {
		link, u := model.Link{Purpose: model.ToSetPassword, To: a}, memberAt(tx.View, a)
		if u != nil {
			link.User = u.UserID
		}
		l, err := addLink(tx, link)
		if err == nil && u != nil {
			mailLink(tx, l)
		}
		return err
	})
}

// Login is whose password a link sets.
type Login struct {
	User, Username string
	Address        policy.Address
}

// IsLink reports whether a secret is that of a live link for a password.
func (p *Passwords) IsLink(secret string) bool {
	l, err := liveLink(p.View, secret, p.Roster.Now())
	return err == nil && l.Purpose.SetsPassword()
}

// Link describes a link without using it up. It works while its user is a member at the address that it went to.
func (p *Passwords) Link(secret string) (Login, error) {
	l, err := liveLink(p.View, secret, p.Roster.Now())
	if err != nil || !l.Purpose.SetsPassword() {
		return Login{}, errDeadLink
	}
	if u := memberAt(p.View, l.To); u == nil || u.UserID != l.User {
		return Login{}, errDeadLink
	}
	return Login{l.User, model.UserOf(p.View, l.User).Username(), l.To}, nil
}

// Set has the directory take a password for a link's user, and then ends all their links. A refusal leaves it unused.
func (p *Passwords) Set(ctx context.Context, secret, password string, write func(ctx context.Context, user, password string) error) (Login, error) {
	login, err := p.Link(secret)
	if err != nil {
		return login, err
	}
	if n := utf8.RuneCountInString(password); n < MinPassword || n > MaxPassword || !utf8.ValidString(password) || strings.ContainsFunc(password, unicode.IsControl) {
		return login, query.Fail(query.ErrInvalid, "a password has from %d to %d characters, on one line", MinPassword, MaxPassword)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute) // once the directory has it, the rest must follow
	defer cancel()
	if err := write(ctx, login.User, password); err != nil {
		return login, err
	}
	return login, p.Commit(ctx, true, func(tx *rules.Tx) error {
		tx.Actor = "user:" + login.User
		for _, l := range slices.Collect(model.LinksByMailbox.Equal(tx, string(model.Mailbox(login.Address))).All()) {
			if l.Purpose.SetsPassword() && l.User == login.User && !l.Spent {
				spendLink(tx, l)
			}
		}
		if !tx.IsMember(model.AccountOf(tx, login.User)) { // they left meanwhile, and the new password may not be locked
			tx.Draft.Mark(model.Entry{Kind: model.PersonEntry, Key: login.User}, model.Loss)
		}
		tx.Audit(model.Event{Action: "user.password", User: login.User})
		feed.MailLetter(tx, login.Address, login.User, model.Letter{Subject: "Your password was changed", Page: model.PasswordPath},
			"The password with which you log in to the association's services was set just now, by a link that was mailed to you.",
			"If that wasn't you, set a new one, and tell the association at once.")
		return nil
	})
}

const welcomeSubject = "Welcome: set your password"

func welcomeLead(tx *rules.Tx, user string) string {
	return fmt.Sprintf("You are now a member of %s. Your username for its services is %s.", model.BeforeStop(tx.AssociationName()), model.UserOf(tx, user).Username())
}

// WelcomeMembers mails the link to those who are members for the first time. Whose entry was adopted has a password already.
func WelcomeMembers(tx *rules.Tx) {
	if tx.Installation() == nil || !tx.Settings().Passwords || !tx.Settings().WelcomeMail {
		return
	}
	for before, u := range rules.ChangedUsers(tx.Draft) {
		if before != nil && before.Admission != model.Pending && before.Address != "" || !tx.IsMember(u) || u.Address == "" ||
			tx.PastOf(u.UserID) != nil || model.AdoptedEntries.Get(tx, u.UserID) != nil {
			continue
		}
		if sendLink(tx, model.Link{Purpose: model.ToWelcome, To: u.Address, User: u.UserID}) != nil { // there is no room for more links
			body := welcomeLead(tx, u.UserID) + "\n\nTo choose your password, ask for a link on this page.\n"
			feed.QueueLetter(tx, u.Address, u.UserID, model.Letter{Subject: welcomeSubject, Body: body, Page: model.PasswordPath}, feed.LinkLives[model.ToWelcome])
		}
	}
}
