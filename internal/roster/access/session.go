package access

import (
	"context"
	"crypto/subtle"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// Session is the handle of an admin, a reviewer or a gateway, for one request.
// Each method checks a permission. Reads show the state as it was at sign-in or
// after the session's last write. It is not safe for concurrent use.
type Session struct {
	Handle
	role     model.Role
	ownLogin bool
	// login and door are set for a session of the console.
	login *model.Login
	door  *Door
}

// configuredActor is whoever has Options.AdminToken. No stored token can have such a name.
const configuredActor = "token:(configured)"

// SignIn returns the session of whoever has this API token.
func (r *Roster) SignIn(ctx context.Context, token string) (*Session, error) {
	s := &Session{Handle: Handle{Roster: r}}
	if err := s.Refresh(ctx); err != nil {
		return nil, err
	}
	if err := s.Authenticate(token); err != nil {
		return nil, err
	}
	return s, nil
}

// Authenticate gives the session the name and role of an API token, going by the state that it sees.
func (s *Session) Authenticate(token string) error {
	hash := HashSecret(token)
	if subtle.ConstantTimeCompare([]byte(hash), []byte(s.Roster.adminHash)) == 1 {
		s.Holder, s.role = configuredActor, model.RoleAdmin
		return nil
	}
	now := s.Roster.Now()
	c := Credential(s.View, hash, now, model.APIToken)
	if c == nil {
		return ErrBadToken
	}
	s.Roster.noteUse(c, now)
	s.Hash, s.Holder, s.role, s.ownLogin = hash, "token:"+c.Owner, c.Role, c.OwnLogin
	return nil
}

// Actor names the session's holder as the audit trail does.
func (s *Session) Actor() string { return s.Holder }

// Role returns the session's role.
func (s *Session) Role() model.Role { return s.role }

// HasOwnLogin reports whether the session is that of a gateway that logs people in itself.
func (s *Session) HasOwnLogin() bool { return s.ownLogin }

// Do carries out a command that needs a permission, with all that follows from it, or inside Preview only plans it.
func (s *Session) Do(ctx context.Context, needs Permission, f func(*rules.Tx) error) error {
	// An admin may be taking access away, and there are few of them.
	err := s.do(needs, f, func(f func(*rules.Tx) error) error { return s.Commit(ctx, true, f) })
	if err == nil {
		s.Finish(ctx)
	}
	return err
}

// DoPart is Do for one of several commands that make up a large change. Finish follows the last.
func (s *Session) DoPart(ctx context.Context, needs Permission, f func(*rules.Tx) error) error {
	return s.do(needs, f, func(f func(*rules.Tx) error) error { return s.CommitHeavy(ctx, true, f) })
}

func (s *Session) do(needs Permission, f func(*rules.Tx) error, commit func(func(*rules.Tx) error) error) error {
	if err := s.Require(needs); err != nil {
		return err
	}
	return commit(func(tx *rules.Tx) error {
		if s.login != nil && model.Logins.Get(tx, s.login.Hash) == nil {
			return errLoginEnded // while the command was waiting
		}
		return f(tx)
	})
}

// Read looks up one record for a reviewer or an admin, and describes it.
func Read[R, T any](s *Session, t *model.Table[R], what, key string, show func(*R) T) (info T, err error) {
	if err := s.Require(ReadRoster); err != nil {
		return info, err
	}
	record, err := query.Find(s.View, t, what, key)
	if err != nil {
		return info, err
	}
	return show(record), nil
}
