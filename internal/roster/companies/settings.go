package companies

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

// DefaultSettings are those of a new installation.
var DefaultSettings = model.Settings{
	ClusterSize: 5, SurgeSize: 50, AuditDays: 730, ReviewDays: 365, RefusalDays: 90, TermDays: 3650, DirectoryDays: 365,
	GraceDays: model.DefaultGraceDays, Usernames: model.UsernamesByID,
}

// SettingsChange holds the settings to change. Those that are nil stay.
type SettingsChange struct {
	AssociationName    *string `json:"association_name,omitempty" doc:"the name on every page and in every mail"`
	AssociationContact *string `json:"association_contact,omitempty" doc:"how anyone can reach the association: an email address, a URL or another line of text"`

	ClusterSize   *int `json:"cluster_size,omitempty" doc:"how many addresses at one new or bouncing domain raise an alert"`
	SurgeSize     *int `json:"surge_size,omitempty" doc:"how many creates or deactivations by one connection in an hour raise an alert"`
	AuditDays     *int `json:"audit_days,omitempty" doc:"how long the audit trail is kept; 0 is for ever"`
	ReviewDays    *int `json:"review_days,omitempty" doc:"how long closed reviews are kept; 0 is for ever"`
	RefusalDays   *int `json:"refusal_days,omitempty" doc:"how long refusals are kept; 0 is for ever"`
	TermDays      *int `json:"term_days,omitempty" doc:"how long it is kept who represented a company, and which addresses a user had; 0 is for ever"`
	DirectoryDays *int `json:"directory_days,omitempty" doc:"how long a former member's locked entry is kept in the directory; 0 is for ever"`

	GraceDays     *int `json:"grace_days,omitempty" doc:"how long after its member_until a company is suspended"`
	ConfirmMonths *int `json:"confirm_months,omitempty" doc:"how often contacts are asked to confirm their users without an IdP; 0 is never"`

	Usernames *model.Usernames `json:"usernames,omitempty" doc:"how new users get theirs: id, or readable, which is made from the name"`

	Passwords   *bool `json:"passwords,omitempty" doc:"whether members can set their directory password by a mailed link, at /password"`
	WelcomeMail *bool `json:"welcome_mail,omitempty" doc:"whether new members are mailed that link, while passwords is on"`
}

// Settings returns the thresholds of alerts, the retention periods and the way to make usernames.
func Settings(s *access.Session) (model.Settings, error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return model.Settings{}, err
	}
	settings := s.View.Settings()
	settings.Usernames = cmp.Or(settings.Usernames, model.UsernamesByID)
	return settings, nil
}

// SetSettings changes them. A shorter period takes effect within the hour, or for the directory at its next reconcile.
func SetSettings(ctx context.Context, s *access.Session, change SettingsChange) (model.Settings, error) {
	const century = 36500
	err := s.Do(ctx, access.ManageSettings, func(tx *rules.Tx) error {
		installation := *tx.Installation()
		next := &installation.Settings
		changes, err := nameAssociation(next, change)
		if err != nil {
			return err
		}
		for _, f := range []struct {
			name        string
			to, given   *int
			least, most int
		}{
			{"cluster_size", &next.ClusterSize, change.ClusterSize, 1, query.MaxAlertUsers},
			{"surge_size", &next.SurgeSize, change.SurgeSize, 1, 1_000_000},
			{"audit_days", &next.AuditDays, change.AuditDays, 0, century},
			{"review_days", &next.ReviewDays, change.ReviewDays, 0, century},
			{"refusal_days", &next.RefusalDays, change.RefusalDays, 0, century},
			{"term_days", &next.TermDays, change.TermDays, 0, century},
			{"directory_days", &next.DirectoryDays, change.DirectoryDays, 0, century},
			{"grace_days", &next.GraceDays, change.GraceDays, 0, century},
			{"confirm_months", &next.ConfirmMonths, change.ConfirmMonths, 0, 120},
		} {
			if f.given == nil || *f.given == *f.to {
				continue
			}
			if *f.given < f.least || *f.given > f.most {
				return query.InField(f.name, query.Fail(query.ErrInvalid, "%s must be from %d to %d", f.name, f.least, f.most))
			}
			changes = append(changes, fmt.Sprintf("%s from %d to %d", f.name, *f.to, *f.given))
			*f.to = *f.given
		}
		if was, to := cmp.Or(next.Usernames, model.UsernamesByID), change.Usernames; to != nil && *to != was {
			if err := query.CheckOneOf("usernames", *to, model.UsernamesByID, model.UsernamesReadable); err != nil {
				return err
			}
			next.Usernames, changes = *to, append(changes, fmt.Sprintf("usernames from %s to %s", was, *to))
		}
		turn := func(name string, to, given *bool) {
			if given != nil && *given != *to {
				*to, changes = *given, append(changes, fmt.Sprintf("%s to %t", name, *given))
			}
		}
		turn("passwords", &next.Passwords, change.Passwords)
		turn("welcome_mail", &next.WelcomeMail, change.WelcomeMail)
		if tx.Settings().Passwords && !next.Passwords { // or turning it on again would revive them
			tx.DropLinks(func(l *model.Link) bool { return l.Purpose.SetsPassword() }, func(*model.Visit) bool { return false })
		}
		if next.ConfirmMonths > 0 && tx.Settings().ConfirmMonths == 0 && !s.Roster.Options.CanMail {
			return query.InField("confirm_months", query.NeedsMail("confirming users"))
		}
		if changes != nil {
			model.Installations.Put(tx.Draft, &installation)
			tx.Audit(model.Event{Action: "settings.set", Detail: strings.Join(changes, ", ")})
		}
		if change.GraceDays != nil {
			for _, c := range slices.Collect(model.CompaniesByTerm.Prefix(tx, "").All()) {
				keepStoredTerm(tx, c.Slug)
			}
		}
		return nil
	})
	if err != nil {
		return model.Settings{}, err
	}
	return Settings(s)
}
