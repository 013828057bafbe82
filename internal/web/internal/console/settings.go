package console

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
)

// number is a setting that is a whole number.
type number struct {
	Field, Name, Meaning string
	Value                int
	change               **int
}

// numbersOf lists the thresholds of alerts, and then the retention periods.
func numbersOf(s model.Settings, c *companies.SettingsChange) (thresholds, periods []number) {
	thresholds = []number{
		{"cluster_size", "Emails at one domain", "So many that move to a new domain, or bounce, raise an alert.", s.ClusterSize, &c.ClusterSize},
		{"surge_size", "Changes in one hour", "So many new users or deactivations from one connection raise an alert.", s.SurgeSize, &c.SurgeSize},
	}
	periods = []number{
		{"audit_days", "Audit trail", "Who did what, and when.", s.AuditDays, &c.AuditDays},
		{"review_days", "Closed reviews", "A decision that still stands is always kept.", s.ReviewDays, &c.ReviewDays},
		{"refusal_days", "Refusals", "Counted from the last attempt.", s.RefusalDays, &c.RefusalDays},
		{"term_days", "Past representatives and emails", "Who represented a company on a given date, and which emails a user had.", s.TermDays, &c.TermDays},
		{"directory_days", "Former members in the directory", "Their locked entry, with its password, waits this long for their return.", s.DirectoryDays, &c.DirectoryDays},
	}
	return thresholds, periods
}

// membershipNumbers lists those about terms and confirmations.
func membershipNumbers(s model.Settings, c *companies.SettingsChange) []number {
	return []number{
		{"grace_days", "Days of grace", "A company keeps its access for so long after its membership ends.", s.GraceDays, &c.GraceDays},
		{"confirm_months", "Months between confirmations", "So often a company's contacts are asked who has left, where no identity provider tells us. 0 is never.", s.ConfirmMonths, &c.ConfirmMonths},
	}
}

func settingsPage(v *visit) error {
	s, err := companies.Settings(v.s)
	if err != nil {
		return err
	}
	thresholds, periods := numbersOf(s, &companies.SettingsChange{})
	return v.show("settings", "Policy", struct {
		Thresholds, Periods, Membership []number
		model.Settings
	}{thresholds, periods, membershipNumbers(s, &companies.SettingsChange{}), s})
}

func setSettings(v *visit) (err error) {
	change := companies.SettingsChange{Usernames: changed[model.Usernames](v, "usernames"), Passwords: v.changedSwitch("passwords"), WelcomeMail: v.changedSwitch("welcome_mail")}
	thresholds, periods := numbersOf(model.Settings{}, &change)
	for _, n := range slices.Concat(thresholds, periods, membershipNumbers(model.Settings{}, &change)) {
		if *n.change, err = v.changedNumber(n.Field, "“"+n.Name+"”"); err != nil {
			return err
		}
	}
	return v.confirm(&question{
		Title: "Save these settings?", Lead: "Look at what follows from them first.", Button: "Save the settings", Danger: true, Back: "/policy/settings", routine: nobody,
		do:   func(s *access.Session) error { return failure(retention.SetSettings(v.ctx(), s, change)) },
		then: func() error { return v.done("/policy/settings", "Saved the settings.") },
	})
}
