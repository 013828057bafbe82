package api

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/retention"
)

func init() {
	handle("GET /settings", op{id: "getSettings", summary: "Show the thresholds of alerts, the retention periods, and how usernames and passwords are made", role: reviewer},
		func(c *call, _ none) (model.Settings, error) { return companies.Settings(c.Session) })
	handle("PATCH /settings", op{id: "setSettings", summary: "Change thresholds, retention periods or how usernames and passwords are made", role: admin, dryRun: true},
		func(c *call, in companies.SettingsChange) (model.Settings, error) {
			return retention.SetSettings(c.ctx, c.Session, in)
		})
}
