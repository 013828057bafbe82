package dialect

import (
	"regexp"
	"testing"

	"github.com/go-ldap/ldap/v3"
)

func TestAnUnknownPasswordHoldsNobodysName(t *testing.T) {
	password := unknownPassword()
	if regexp.MustCompile(`[^,]{3}`).MatchString(password) || len(password) < 40 || password == unknownPassword() {
		t.Errorf("%q has three letters in a row, or is easy to guess", password)
	}
}

func TestTheProtectedGroupsAreGuarded(t *testing.T) {
	for _, c := range []struct {
		attribute, value string
		guarded          bool
	}{
		{"memberOf", "CN=Replicator,CN=Builtin,DC=example,DC=org", true},
		{"memberOf", "CN=Domain Admins,OU=Tier 0,DC=example,DC=org", true},
		{"memberOf", "CN=administrators,OU=companies,DC=example,DC=org", false},
		{"memberOf", "CN=idp:Domain Admins,OU=groups,DC=example,DC=org", false},
		{"primaryGroupID", "519", true},
		{"primaryGroupID", "513", false},
	} {
		e := ldap.NewEntry("CN=ana,DC=example,DC=org", map[string][]string{accountControl: {"512"}, c.attribute: {c.value}})
		if got := ActiveDirectory.Guarded(e); got != c.guarded {
			t.Errorf("with %s: %s, guarded is %t", c.attribute, c.value, got)
		}
	}
}
