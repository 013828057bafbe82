package console

import (
	"io"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
)

const associationRoute = "/policy/association"

func associationPage(v *visit) error {
	return v.show("association", "Policy", struct{ MaxKiB, MaxSide int }{companies.MaxLogo >> 10, companies.MaxLogoSide})
}

func nameAssociation(v *visit) error {
	change := companies.SettingsChange{AssociationName: changed[string](v, "association_name"), AssociationContact: changed[string](v, "association_contact")}
	if _, err := companies.SetSettings(v.ctx(), v.s, change); err != nil {
		return err
	}
	return v.done(associationRoute, "Saved the name and the contact.")
}

func setLogo(v *visit) error {
	if err := v.s.Require(access.ManageSettings); err != nil {
		return err
	}
	f, _, err := v.g.Request.FormFile("file")
	if err != nil {
		return invalid("Choose a file first.")
	}
	defer f.Close()
	file, err := io.ReadAll(io.LimitReader(f, companies.MaxLogo+1)) // a byte over the limit is refused
	if err == nil {
		err = companies.SetLogo(v.ctx(), v.s, file)
	}
	if err != nil {
		return err
	}
	return v.done(associationRoute, "Saved the logo.")
}

func removeLogo(v *visit) error {
	if err := companies.RemoveLogo(v.ctx(), v.s); err != nil {
		return err
	}
	return v.done(associationRoute, "Removed the logo.")
}
