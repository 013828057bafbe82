package mirror

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/ldapsync/internal/layout"
)

// MissingClasses returns the object classes that we use and the server lacks.
func (w Writer) MissingClasses() ([]string, error) {
	if w.Required == nil {
		return nil, nil
	}
	e, err := w.Session.Get("", anyEntry, "subschemaSubentry")
	if e != nil {
		e, err = w.Session.Get(e.GetEqualFoldAttributeValue("subschemaSubentry"), "(objectClass=subschema)", "objectClasses")
	} else if err == nil {
		e, err = w.Session.Get("cn=schema", "(objectClass=subschema)", "objectClasses")
	}
	if err != nil {
		return nil, err
	}
	if e == nil || len(e.GetEqualFoldAttributeValues("objectClasses")) == 0 {
		return nil, errors.New("it is hidden from this account")
	}
	known := strings.ToLower(strings.Join(e.GetEqualFoldAttributeValues("objectClasses"), "\n"))
	return slices.DeleteFunc(slices.Clone(w.Required), func(class string) bool {
		return strings.Contains(known, "'"+strings.ToLower(class)+"'")
	}), nil
}

// Rehearse makes each kind of request that the sync does, on entries of its
// own, and names the first that fails. It also returns the units in which
// anyone could read those entries without binding.
func (w Writer) Rehearse() (public []layout.Unit, err error) {
	now := w.Now().Time()
	id := newProbe(now)
	at := func(unit layout.Unit) layout.Place { return layout.Place{Unit: unit, Name: id} }
	person, parked, company := w.DN(at(layout.People)), w.DN(at(layout.Inactive)), w.DN(at(layout.Companies))
	group, renamed := w.groupDN(id+"-new"), w.groupDN(id)
	step := func(what string, do func() error) {
		if err == nil {
			if err = do(); err != nil {
				err = fmt.Errorf("%s: %w", what, err)
			}
		}
	}
	found := func(filter string) func() error {
		return func() error {
			entries, err := w.Session.Find(filter, w.Tags)
			if err == nil && !slices.ContainsFunc(entries, w.Owns) {
				err = errors.New("it is not found, or its marker can't be read")
			}
			return err
		}
	}
	full := w.Person(layout.Person{UID: id, Address: id + "@check.invalid", Company: id, Kind: id, Profile: model.Profile{
		Name: id, GivenName: id, Title: id, Department: id, EmployeeNumber: id, Phone: "0", Mobile: "0", Language: "en",
	}})
	tryAnonymously := func(unit layout.Unit) {
		step("read ou="+string(unit)+" without binding", func() error {
			shown, err := w.Session.ShowsAnyone(w.DN(at(unit)))
			if shown {
				public = append(public, unit)
			}
			return err
		})
	}

	step("add a person", func() error { return w.addPerson(id, w.Former(id, now), "") })
	step("find a person", found(w.WithLogins(id)))
	step("change a person", func() error { return w.Session.Modify(person, full.Changes(w.Former(id, now).As(person))) })
	tryAnonymously(layout.People)
	step("move a person to ou=inactive", func() error { return w.move(person, parked) })
	tryAnonymously(layout.Inactive)
	step("move a person back", func() error { return w.move(parked, person) })
	step("add a company", func() error { return w.addEmpty(company, w.Company(id, id, []string{"check.invalid"})) })
	step("add a group", func() error { return w.addEmpty(group, w.Group(id, id+"-new")) })
	step("find a group by its id (is the index of "+w.Tags+" built?)", found(w.withGroupTag(id)))
	step("rename a group", func() error { return w.Session.Move(group, w.RDN(at(layout.Groups)), "", true) })
	for _, dn := range []string{company, renamed} {
		step("add a member to "+dn, func() error { return w.Session.Modify(dn, memberChanges([]string{person}, nil)) })
	}
	step("find a group by its member", found(layout.AnyOf(member, person)))
	tryAnonymously(layout.Companies)
	tryAnonymously(layout.Groups)
	made := []string{renamed, group, company, parked, person}
	if slices.ContainsFunc(w.Now().Entries(), func(e model.Entry) bool { return e.Kind == model.CommitteeEntry }) {
		committee := w.DN(at(layout.Committees))
		step("make the committees' OU", w.addCommitteesUnit)
		step("add a committee", func() error {
			made = slices.Insert(made, 0, committee)
			return w.addEmpty(committee, w.Committee(id, id))
		})
		step("add a member to "+committee, func() error { return w.Session.Modify(committee, memberChanges([]string{person}, nil)) })
		tryAnonymously(layout.Committees)
	}
	for _, dn := range made {
		deleted := w.Session.Delete(dn) // even after a failure
		step("delete "+dn, func() error { return deleted })
	}
	return public, err
}
