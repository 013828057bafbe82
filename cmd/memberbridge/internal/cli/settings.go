package cli

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
)

func init() {
	noun("settings", "Show and change the thresholds of alerts, the retention periods, and how usernames and passwords are made")
	define("settings show", "Show the settings", func(c *command) action {
		return func([]string) error { return show(c, get("settings"), settings[model.Settings](c)) }
	})
	define("settings set", "Change settings", func(c *command) action {
		var in companies.SettingsChange
		c.flags(&in)
		c.dryRun()
		return func([]string) error {
			return show(c, patch(in, "settings"), settings[model.Settings](c))
		}
	})
}
