package access

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// Seal is a digest of what a preview showed. It is no secret, and permits nothing.
type Seal string

// ErrChanged refuses a confirmation whose preview no longer holds.
var ErrChanged = query.Fail(query.ErrStale, "things have changed since the preview, so nothing was done: look at a new one")

// Admits reports whether a request with this seal may do what has another. One without a seal may do anything.
func (s Seal) Admits(now Seal) bool { return s == "" || s == now }

// Sealer gathers what a preview shows, in any order. Ids that are made while it is at work don't count, since each run makes its own.
type Sealer struct {
	// began sorts before those ids.
	began string
	lines []string
}

// NewSealer must be called before the preview is planned.
func NewSealer() *Sealer { return &Sealer{began: rules.NewID()} }

// Add takes values that hold no pointers.
func (s *Sealer) Add(values ...any) { s.lines = append(s.lines, fmt.Sprintf("%#v", values)) }

// AddEffects takes who is affected, and how.
func (s *Sealer) AddEffects(effects []Effect) {
	for _, e := range effects {
		s.Add(e.User.UserID, e.User.Profile.Name, e.User.Email, e.Before, e.After, e.ContinuesAs)
	}
}

// addRecords takes the settings, companies and domains that a draft changes. No sweep has a part in those.
func (s *Sealer) addRecords(d *model.Draft) {
	for _, after := range model.Installations.Changed(d) {
		if base := (query.View{Reader: d.Base}); base.Policy() != after.Policy {
			s.Add(base.Policy(), after.Policy)
		}
	}
	for before, after := range model.Companies.Changed(d) {
		if before == nil || after == nil || before.Status != after.Status || before.Cap != after.Cap {
			for i, c := range []*model.Company{before, after} {
				if c != nil {
					s.Add(i, c.Slug, c.Status, c.Cap)
				}
			}
		}
	}
	for before, after := range model.Domains.Changed(d) {
		l := query.Either(before, after)
		s.Add(l.Company, l.Accepted, before == nil, after == nil)
	}
}

// addEvents takes all that the audit trail would say of a draft, but for its alerts.
func (s *Sealer) addEvents(d *model.Draft) {
	for _, e := range d.Events {
		if !strings.HasPrefix(e.Action, "alert.") {
			s.Add(e.Action, e.User, e.Company, e.Connection, e.Outcome, e.Detail)
		}
	}
}

var anyID = regexp.MustCompile(`[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[0-9a-f]{4}-[0-9a-f]{12}`)

// Seal returns the digest of what was added.
func (s *Sealer) Seal() Seal {
	ended := rules.NewID()
	unlessFresh := func(id string) string {
		if s.began < id && id < ended {
			return "new"
		}
		return id
	}
	for i, line := range s.lines {
		s.lines[i] = anyID.ReplaceAllStringFunc(line, unlessFresh)
	}
	slices.Sort(s.lines)
	digest := sha256.New()
	for _, line := range s.lines {
		fmt.Fprintln(digest, line)
	}
	return Seal(hex.EncodeToString(digest.Sum(nil)[:16]))
}
