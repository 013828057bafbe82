package access

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

const (
	// LoginLifetime is how long a console login lasts, used or not.
	LoginLifetime = 12 * time.Hour
	// maxLogins is how many logins one actor can have. The oldest make room.
	maxLogins = 50
)

// EmailClaim is the claim whose values are addresses: they compare without
// case, and count only when the identity provider has verified them.
const EmailClaim = "email"

// LoginPolicy says who may log in to the console. With no Claim, the holders of
// admins' and reviewers' API tokens may; with one, only those whom single sign-on vouches for.
type LoginPolicy struct {
	Claim string
	// Admins and Reviewers are the values of Claim that give each role.
	Admins, Reviewers []string
}

// roleOf returns the highest role that any of the values gives, or "".
func (a LoginPolicy) roleOf(values ...string) model.Role {
	listed := func(list []string) bool {
		return slices.ContainsFunc(list, func(entry string) bool {
			return slices.ContainsFunc(values, func(v string) bool {
				return v == entry || a.Claim == EmailClaim && model.Fold(v) == model.Fold(entry)
			})
		})
	}
	switch {
	case listed(a.Admins):
		return model.RoleAdmin
	case listed(a.Reviewers):
		return model.RoleReviewer
	}
	return ""
}

// Identity is a person as single sign-on describes them.
type Identity struct {
	Subject, Email string
	EmailVerified  bool
	// Values are those of the claim that Access names.
	Values []string
}

// actor adds the subject to an unverified address, which its holder may have typed in.
func (i Identity) actor() string {
	switch {
	case i.Email == "":
		return model.SSOActor + query.CutShort(i.Subject)
	case i.EmailVerified:
		return model.SSOActor + query.CutShort(i.Email)
	}
	return model.SSOActor + query.CutShort(i.Email) + " (" + query.CutShort(i.Subject) + ")"
}

// Door makes and checks the console's logins. It is safe for concurrent use.
type Door struct {
	roster *Roster
	access LoginPolicy
}

// Door returns the way into the console for those whom access names.
func (r *Roster) Door(access LoginPolicy) *Door { return &Door{r, access} }

var errLoginEnded = query.Fail(query.ErrUnauthenticated, "the login has expired or was ended")

// LogInWithToken returns the secret of a new login for whoever has an API token.
func (d *Door) LogInWithToken(ctx context.Context, token, client string) (secret string, err error) {
	if d.access.Claim != "" {
		return "", query.Fail(query.ErrForbidden, "this console takes single sign-on, not tokens")
	}
	token = strings.TrimSpace(token)
	s, err := d.roster.SignIn(ctx, token)
	if err != nil {
		return "", err
	}
	if err := s.Require(UseConsole); err != nil {
		return "", err
	}
	return s.logIn(ctx, model.Login{Token: HashSecret(token), Client: client})
}

// LogInAs returns the secret of a new login for someone whom single sign-on has authenticated.
func (d *Door) LogInAs(ctx context.Context, who Identity, client string) (secret string, err error) {
	if d.access.Claim == EmailClaim && !who.EmailVerified {
		return "", query.Fail(query.ErrForbidden, "the identity provider doesn't say that your address is verified, so it can't give you a role")
	}
	granting := slices.Collect(query.Where(slices.Values(who.Values), func(v string) bool { return d.access.roleOf(v) != "" }))
	s := &Session{Handle: Handle{Roster: d.roster, Holder: who.actor()}, role: d.access.roleOf(granting...)}
	if s.role == "" {
		return "", query.Fail(query.ErrForbidden, "you are signed in as %s, who is neither an admin nor a reviewer here (going by the claim %q)",
			query.CutShort(cmp.Or(who.Email, who.Subject)), d.access.Claim)
	}
	return s.logIn(ctx, model.Login{Claim: d.access.Claim, Values: granting, Client: client})
}

func (s *Session) logIn(ctx context.Context, l model.Login) (string, error) {
	secret := NewSecret("login")
	l.Hash, l.ID, l.Actor = HashSecret(secret), rules.NewID(), s.Holder
	err := s.Commit(ctx, false, func(tx *rules.Tx) error {
		own := newestFirst(model.LoginsByActor.Equal(tx, l.Actor).All())
		for _, oldest := range own[min(len(own), maxLogins-1):] {
			model.Logins.Delete(tx.Draft, oldest.Hash)
		}
		l.Created, l.Expires = tx.Draft.Now, tx.Draft.Now.Add(LoginLifetime)
		model.Logins.Put(tx.Draft, &l)
		tx.Audit(model.Event{Action: "login.start", Detail: "role " + string(s.role)})
		return nil
	})
	if err != nil {
		return "", err
	}
	return secret, nil
}

// Resume returns the session of whoever has a login's secret.
func (d *Door) Resume(ctx context.Context, secret string) (*Session, error) {
	s := &Session{Handle: Handle{Roster: d.roster}, door: d}
	if err := s.Refresh(ctx); err != nil {
		return nil, err
	}
	if s.login = model.Logins.Get(s.View, HashSecret(secret)); s.login == nil {
		return nil, errLoginEnded
	}
	if s.Holder, s.role = s.login.Actor, d.roleOf(s.View, s.login); s.role == "" {
		return nil, errLoginEnded
	}
	if s.login.Token != d.roster.adminHash {
		s.Hash = s.login.Token
	}
	return s, nil
}

// roleOf returns a login's role, or "" if it has expired or what it rests on is gone.
func (d *Door) roleOf(v query.View, l *model.Login) model.Role {
	now := d.roster.Now()
	switch {
	case !now.Before(l.Expires) || l.Claim != d.access.Claim:
		return ""
	case l.Token == "":
		return d.access.roleOf(l.Values...)
	case l.Token == d.roster.adminHash:
		return model.RoleAdmin
	}
	if c := Credential(v, l.Token, now, model.APIToken); c != nil {
		return c.Role
	}
	return ""
}

// logins returns those that keep selects, newest first.
func logins(v query.View, keep func(*model.Login) bool) []*model.Login {
	return newestFirst(query.Where(model.Logins.All(v), keep))
}

func newestFirst(logins iter.Seq[*model.Login]) []*model.Login {
	return slices.SortedFunc(logins, func(a, b *model.Login) int { return cmp.Compare(b.ID, a.ID) })
}

// DropExpiredLogins deletes those that no longer work.
func DropExpiredLogins(ctx context.Context, r *Roster, now time.Time) error {
	return DropWhere(ctx, r, model.Logins, func(_ query.View, l *model.Login) bool { return !now.Before(l.Expires) })
}

// EndLeaversLogins logs out of the console whoever came by single sign-on with the address of a user whom the draft
// deactivates, suspends or deletes. Their provider is asked only at login, and says whether they may come back.
func EndLeaversLogins(tx *rules.Tx) {
	base, left := query.View{Reader: tx.Draft.Base}, map[policy.Address]bool{}
	for before, after := range rules.ChangedUsers(tx.Draft) {
		if before != nil && !base.IsShutOut(before) && (after == nil || tx.IsShutOut(after)) {
			for _, b := range tx.HistoryOf(before.UserID) {
				left[b.Address] = b.WasInEffect() && !tx.IsTaken(before, b.Address) || left[b.Address]
			}
		}
	}
	maps.DeleteFunc(left, func(_ policy.Address, theirs bool) bool { return !theirs })
	for _, a := range slices.Sorted(maps.Keys(left)) {
		for l := range model.LoginsByAddress.Equal(tx, string(a)).All() {
			model.Logins.Delete(tx.Draft, l.Hash)
			tx.Audit(model.Event{Action: "login.end", Detail: l.Actor})
		}
	}
}

// LoginInfo is a live login.
type LoginInfo struct {
	ID, Actor, Client string
	Role              model.Role
	Created, Expires  time.Time
	// Current marks the session's own.
	Current bool
}

// mayEnd reports whether the session may see and end a login: an admin any, and a reviewer their own.
func (s *Session) mayEnd(l *model.Login) bool {
	return l.Actor == s.Holder || s.Require(ManageAccess) == nil
}

// Logins lists the live logins that the session may end, newest first. Only a session from [Door.Resume] has any.
func (s *Session) Logins() (live []LoginInfo) {
	if s.door == nil {
		return nil
	}
	for _, l := range logins(s.View, s.mayEnd) {
		if role := s.door.roleOf(s.View, l); role != "" {
			live = append(live, LoginInfo{l.ID, l.Actor, l.Client, role, l.Created, l.Expires, l.ID == s.login.ID})
		}
	}
	return live
}

// EndLogin revokes a login, on every node.
func (s *Session) EndLogin(ctx context.Context, id string) error {
	return s.Do(ctx, UseConsole, func(tx *rules.Tx) error {
		found := logins(tx.View, func(l *model.Login) bool { return l.ID == id && s.mayEnd(l) })
		if len(found) == 0 {
			return query.Fail(query.ErrNotFound, "there is no such login: it may have ended already")
		}
		model.Logins.Delete(tx.Draft, found[0].Hash)
		tx.Audit(model.Event{Action: "login.end", Detail: found[0].Actor})
		return nil
	})
}

// LogOut ends the session's own login.
func (s *Session) LogOut(ctx context.Context) error {
	if s.login == nil {
		return query.Fail(query.ErrInvalid, "a token has no login to end: revoke it instead")
	}
	return s.EndLogin(ctx, s.login.ID)
}
