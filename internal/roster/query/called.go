package query

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
)

// Called names a user in a sentence.
func Called(u *model.Account) string { return cmp.Or(u.Profile.Name, u.Email, u.UserID) }

// SomeOf lists the first of some names in a sentence, and counts the rest.
func SomeOf(names []string) string {
	const most = 20
	names = slices.Sorted(slices.Values(names))
	if len(names) <= most {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
}
