package api

import (
	"io"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
)

func init() {
	pictures := []string{"image/png", "image/jpeg"}
	handle("GET /logo", op{id: "getLogo", summary: "Download the association's logo", role: reviewer, downloads: pictures}, getLogo)
	// The content decides how a file is read, whichever type it is sent as.
	handle("PUT /logo", op{id: "setLogo", summary: "Set the logo that pages and mail show", role: admin, uploads: append(pictures, "application/octet-stream")}, setLogo)
	handle("DELETE /logo", op{id: "removeLogo", summary: "Remove the logo", role: admin},
		func(c *call, _ none) (none, error) { return none{}, companies.RemoveLogo(c.ctx, c.Session) })
}

func getLogo(c *call, _ none) (download, error) {
	logo, err := companies.Logo(c.Session)
	if err != nil {
		return download{}, err
	}
	return download{"logo." + logo.Format, logo.Media(), func(w io.Writer) error {
		_, err := w.Write(logo.Data)
		return err
	}}, nil
}

func setLogo(c *call, _ none) (none, error) {
	if err := c.Require(access.ManageSettings); err != nil {
		return none{}, err
	}
	file, err := c.body(companies.MaxLogo)
	if err != nil {
		return none{}, err
	}
	return none{}, companies.SetLogo(c.ctx, c.Session, file)
}
