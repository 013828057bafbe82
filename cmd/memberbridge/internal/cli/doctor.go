package cli

import "github.com/memberbridge/memberbridge/internal/api"

func init() {
	define("doctor", "List what is probably a mistake in the companies, domains, users and connections", func(c *command) action {
		var q api.DoctorQuery
		c.flags(&q)
		return func([]string) error {
			return show(c, get("doctor").where(&q), func(found api.List[api.Finding]) {
				if len(found.Items) == 0 {
					c.say("Nothing looks wrong.")
					return
				}
				table(c, "KIND COMPANY FINDING", found.Items, func(f api.Finding) row { return row{f.Kind, f.Company, f.Message} })
			})
		}
	})
	explain("doctor", `
It exits with 0 whether or not it finds anything.`)
}
