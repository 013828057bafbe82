package dialect

import (
	"reflect"
	"testing"
)

func TestEveryDialectIsComplete(t *testing.T) {
	for i, d := range All {
		if Named(d.Name) != d || (d.recognises == nil) != (i == len(All)-1) {
			t.Errorf("%s needs a name of its own, and unless it is the last, a way to be recognised", d.Name)
		}
		for _, field := range []string{
			"Name", "EntryID", "Additions", "SetPassword", "Objection", "Barred", "Guarded", "Fixes",
			"Tags", "Naming", "Login", "Logins", "PersonClasses", "FullClasses", "TagClasses", "People", "GroupClass", "MaxName", "NameWidth",
			"LockAttribute", "LockAttributes", "Credential", "On", "Off", "DropPassword",
		} {
			if reflect.ValueOf(*d).FieldByName(field).IsZero() {
				t.Errorf("%s has no %s", d.Name, field)
			}
		}
	}
}
