package cli

import (
	"errors"
	"net/http"
	"os"
)

func init() {
	noun("logo", "Manage the association's logo, which pages and mail show")
	define("logo set FILE", "Make a PNG or JPEG file the logo", func(c *command) action {
		return func(args []string) error {
			f, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer f.Close()
			r := request{method: http.MethodPut, path: []string{"logo"}, body: upload{"application/octet-stream", f}}
			return show(c, r, func(nothing) { c.say("Set the logo.") })
		}
	})
	define("logo export", "Write the logo to standard output", func(c *command) action {
		c.Flags().Lookup("json").Hidden = true
		return func([]string) error {
			if c.json || isTerminal(c.OutOrStdout()) {
				return errors.New("the logo is a picture: send it to a file, as in \"memberbridge logo export > logo.png\"")
			}
			return c.download(get("logo"))
		}
	})
	define("logo remove", "Remove the logo", func(c *command) action {
		return func([]string) error {
			return show(c, remove("logo"), func(nothing) { c.say("The association has no logo now.") })
		}
	})
	explain("logo set", `
It takes PNG or JPEG of up to 256 KiB and 2,048 pixels each way, and refuses SVG, which can hold
scripts. The logo is shown on white, up to 240 by 48 pixels, and is served as it was uploaded
from /assets/logo. Every mail carries a copy, so keep it small.`)
}
