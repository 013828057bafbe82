package query

import (
	"cmp"

	"github.com/memberbridge/memberbridge/internal/model"
)

// Association returns what anyone may know of the association. It is zero until the database is set up.
func (v View) Association() model.Association {
	if v.Installation() == nil {
		return model.Association{}
	}
	s := v.Settings()
	return model.Association{Name: s.AssociationName, Contact: s.AssociationContact, Logo: model.Logos.Get(v, model.LogoKey)}
}

// AssociationName returns its name for the middle of a sentence, also while it has none.
func (v View) AssociationName() string { return cmp.Or(v.Association().Name, "the association") }
