package mirror

import (
	"errors"
	"fmt"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/ldapsync/internal/layout"
)

func (w Writer) shapeCommittee(committee model.Entry) (string, error) {
	if _, wanted := w.Now().Committee(committee.Key); wanted {
		if err := w.addCommitteesUnit(); err != nil {
			return "", err
		}
	} else if w.UnitDN(layout.Committees) == "" {
		return "", nil
	}
	return w.shapeNamed(committee, func(view View) (layout.Entry, bool) {
		name, wanted := view.Committee(committee.Key)
		return w.Committee(committee.Key, name), wanted
	})
}

func (w Writer) addCommitteesUnit() error {
	dn := w.UnitDN(layout.Committees)
	if dn == "" {
		return errors.New("ou=committees is in use for other entries of ours: set ldap.committees_dn to another OU")
	}
	unit, err := w.Session.Get(dn, anyEntry, noAttributes)
	if unit != nil || err != nil {
		return err
	}
	if err := w.AddUnits(Tree{Missing: []layout.Unit{layout.Committees}}); err != nil {
		return fmt.Errorf("%w: give the account its rights for the committees' OU, as the files in deploy/ldap have them", err)
	}
	return nil
}
