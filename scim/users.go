package scim

import (
	"cmp"
	"iter"
	"maps"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/policy"
	"github.com/memberbridge/memberbridge/scim/internal/patch"
	"github.com/memberbridge/memberbridge/scim/internal/resource"
	"github.com/memberbridge/memberbridge/scim/internal/wire"
)

// users is the collection at /Users.
type users struct{}

func (users) kind() *resource.Type      { return resource.User }
func (users) unbounded() *resource.Attr { return resource.Groups }

func (users) get(c *call, id string) entry { return asUser(c.idp.User(id)) }

func (users) count(c *call) int { return c.idp.Users().Len() }

func (users) from(c *call, position int) iter.Seq[entry] {
	return entries(c.idp.Users().From(position), asUser)
}

func (users) after(c *call, id string) iter.Seq[entry] {
	return entries(c.idp.Users().After(id), asUser)
}

func (users) indexes() map[*resource.Attr]lookup { return userIndexes }

// userIndexes are the lookups by `eq` that need no scan: of a user's `id`, `userName`, `externalId`, `emails` and `groups`, and of
// a group's `id`, `displayName`, `externalId` and `members`. They also serve for such a term joined to others by `and`, and for
// several joined by `or`. Any other filter scans the connection's resources, and stops if the client leaves.
var userIndexes = map[*resource.Attr]lookup{
	userPath("id").Last():           findsOne((*provision.IdP).User, asUser),
	userPath("userName").Last():     findsOne((*provision.IdP).UserByName, asUser),
	userPath("externalId").Last():   findsMany((*provision.IdP).UsersByExternalID, asUser),
	userPath("emails.value").Last(): findsMany((*provision.IdP).UsersByEmail, asUser),
	userPath("groups.value").Last(): findsMany(usersInGroup, asUser),
}

func userPath(name string) resource.Path { return resource.User.Resolve(name) }

// usersInGroup takes the id in any letter case, as the schema compares groups.value.
func usersInGroup(idp *provision.IdP, id string) (members []*model.Account) {
	if g := idp.Group(wire.Lower(id)); g != nil {
		for u := range idp.Members(g) {
			members = append(members, u)
		}
	}
	return members
}

func (users) create(c *call, object resource.Object) (entry, error) {
	a, err := c.assertion(object)
	if err != nil {
		return nil, err
	}
	return c.pushed(c.idp.CreateUser(c.ctx, a))
}

func (users) replace(c *call, old entry, object resource.Object) (entry, error) {
	return c.replaceUser(c.expected(old.version()), object)
}

func (users) patch(c *call, old entry, request *patch.Request) (entry, error) {
	// Without "active" in it, the result has one only if an operation sets it.
	object := resource.User.Root.Decode(c.idp.User(c.id).Asserted.Document.Bytes(), nil)
	if err := request.Apply(object); err != nil {
		return nil, err
	}
	return c.replaceUser(old.version(), object)
}

func (users) delete(c *call, old entry) error {
	return c.idp.DeleteUser(c.ctx, c.id, c.expected(old.version()))
}

func (col users) take(c *call, old entry) (entry, error) {
	if c.taking.deletes {
		return nil, col.delete(c, old)
	}
	err := c.idp.DeactivateUser(c.ctx, c.id, c.expected(old.version()))
	return col.get(c, c.id), err
}

func (c *call) replaceUser(version int64, object resource.Object) (entry, error) {
	a, err := c.assertion(object)
	if err != nil {
		return nil, err
	}
	return c.pushed(c.idp.ReplaceUser(c.ctx, c.id, version, a))
}

func (c *call) pushed(result provision.Pushed, err error) (entry, error) {
	c.outcome = result.Outcome
	return asUser(result.User), err
}

// assertion states a valid user in the roster's terms.
func (c *call) assertion(object resource.Object) (a provision.Assertion, err error) {
	resource.User.Settle(object)
	for name, value := range object {
		list, _ := value.([]any)
		if err := c.idp.CheckValues(c.ctx, name, func() int { return c.storedValues(name) }, len(list)); err != nil {
			return a, err
		}
	}
	a = provision.Assertion{UserName: text(object, "userName"), ExternalID: text(object, "externalId"), Profile: profile(object)}
	for element := range elements(object, "emails") {
		a.Emails = append(a.Emails, policy.Email{Value: text(element, "value"), Type: text(element, "type"), Primary: element["primary"] == true})
	}
	if active, ok := object[resource.Active.Name].(bool); ok {
		a.Active, object = &active, maps.Clone(object)
		delete(object, resource.Active.Name)
	}
	if c.taking.deactivates {
		a.Active = new(false) // also where the schema has no place for how it was said
	}
	a.Document, err = resource.User.Encode(object)
	return a, err
}

// storedValues counts the values that the call's user has in an attribute.
func (c *call) storedValues(attribute string) int {
	u := c.idp.User(c.id)
	if u == nil {
		return 0
	}
	list, _ := resource.User.Root.Decode(u.Asserted.Document.Bytes(), nil)[attribute].([]any)
	return len(list)
}

func profile(object resource.Object) model.Profile {
	name, _ := object["name"].(resource.Object)
	enterprise, _ := object[enterpriseURN].(resource.Object)
	given, family := text(name, "givenName"), text(name, "familyName")
	return model.Profile{
		Name:      cmp.Or(text(object, "displayName"), text(name, "formatted"), strings.TrimSpace(given+" "+family)),
		GivenName: given, FamilyName: family,
		Title: text(object, "title"), Language: text(object, "preferredLanguage"),
		Department: text(enterprise, "department"), EmployeeNumber: text(enterprise, "employeeNumber"),
		Phone: cmp.Or(phone(object, "work"), phone(object, "")), Mobile: phone(object, "mobile"),
	}
}

// phone returns the primary number of a type, or else the first.
func phone(object resource.Object, kind string) (number string) {
	for element := range elements(object, "phoneNumbers") {
		if wire.SameName(text(element, "type"), kind) && (number == "" || element["primary"] == true) {
			number = cmp.Or(text(element, "value"), number)
		}
	}
	return number
}

func text(object resource.Object, name string) string {
	s, _ := object[name].(string)
	return s
}

func elements(object resource.Object, name string) iter.Seq[resource.Object] {
	return func(yield func(resource.Object) bool) {
		list, _ := object[name].([]any)
		for _, item := range list {
			if element, ok := item.(resource.Object); ok && !yield(element) {
				return
			}
		}
	}
}
