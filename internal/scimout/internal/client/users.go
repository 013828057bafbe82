package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/policy"
)

const (
	users            = "/Users"
	userSchema       = "urn:ietf:params:scim:schemas:core:2.0:User"
	enterpriseSchema = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
)

// A User is what we read of one.
type User struct {
	ID, ExternalID, UserName, DisplayName string
	Name                                  struct{ GivenName, FamilyName string }
	Emails                                []Email
	Active                                *flag
	Enterprise                            struct{ Organization string } `json:"urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"`
}

// An Email is one of a user's.
type Email struct {
	Value   string `json:"value"`
	Type    string `json:"type,omitempty"`
	Primary flag   `json:"primary,omitempty"`
}

// A flag is a boolean, which some servers send as text.
type flag bool

func (f *flag) UnmarshalJSON(text []byte) error {
	*f = flag(strings.EqualFold(strings.Trim(string(text), `"`), "true"))
	return nil
}

// Mark returns what we know the account by, if it is one of ours. GitLab shows the externalId as the id.
func (u User) Mark() string { return cmp.Or(u.ExternalID, u.ID) }

// IsAt reports whether an address is the userName or the main email.
func (u User) IsAt(address string) bool { return same(u.UserName, address) || same(u.Email(), address) }

// IsActive is true unless the server says otherwise.
func (u User) IsActive() bool { return u.Active == nil || bool(*u.Active) }

// Email returns the primary one, or else the first, or "".
func (u User) Email() string {
	if len(u.Emails) == 0 {
		return ""
	}
	return u.Emails[max(0, slices.IndexFunc(u.Emails, func(e Email) bool { return bool(e.Primary) }))].Value
}

func same(a, b string) bool { return policy.Fold(a) == policy.Fold(b) }

// A Person is what an active user should have. An empty value asks for nothing, except that of Email.
type Person struct {
	ExternalID, UserName, Email, DisplayName, GivenName, FamilyName, Organization string
}

// named returns a person with all three names, which some services require. Those that they lack are made of what they have.
func (p Person) named() Person {
	mailbox, _, _ := strings.Cut(p.Email, "@")
	words := strings.Fields(cmp.Or(strings.TrimSpace(p.DisplayName), strings.TrimSpace(p.GivenName+" "+p.FamilyName), mailbox, p.UserName, p.ExternalID))
	last := len(words) - 1
	p.DisplayName = strings.Join(words, " ")
	p.GivenName, p.FamilyName = cmp.Or(p.GivenName, strings.Join(words[:max(last, 1)], " ")), cmp.Or(p.FamilyName, words[last])
	return p
}

// An Edit gives one attribute a value.
type Edit struct {
	// Attribute may have a Part, such as the givenName of a name.
	Attribute, Part string
	// Unseen is set if the server shows no value, as it would if it stored none.
	Unseen bool
	value  any
}

// Path names the attribute as a PATCH does.
func (e Edit) Path() string {
	switch {
	case e.Part == "":
		return e.Attribute
	case e.Attribute == enterpriseSchema:
		return e.Attribute + ":" + e.Part
	}
	return e.Attribute + "." + e.Part
}

// describes reports whether the attribute has no part in who logs in.
func (e Edit) describes() bool {
	return slices.Contains([]string{"displayName", "name", enterpriseSchema}, e.Attribute)
}

// Edits returns what makes a user as a person should be.
func (c *Client) Edits(have User, want Person) (edits []Edit) {
	want = c.fit(want)
	text := func(attribute, part, have, want string) {
		if want != "" && have != want {
			edits = append(edits, Edit{attribute, part, have == "", want})
		}
	}
	if have.Active == nil || !have.IsActive() {
		edits = append(edits, Edit{Attribute: "active", Unseen: have.Active == nil, value: true})
	}
	if !same(have.UserName, want.UserName) {
		text("userName", "", have.UserName, want.UserName)
	}
	if have.Mark() != want.ExternalID {
		text("externalId", "", have.ExternalID, want.ExternalID)
	}
	text("displayName", "", have.DisplayName, want.DisplayName)
	text("name", "givenName", have.Name.GivenName, want.GivenName)
	text("name", "familyName", have.Name.FamilyName, want.FamilyName)
	if c.enterprise.Load() {
		text(enterpriseSchema, "organization", have.Enterprise.Organization, want.Organization)
	}
	if !same(have.Email(), want.Email) {
		emails := []Email{}
		if want.Email != "" { // the others stay, unless one of them would take its place
			emails = slices.DeleteFunc(slices.Clone(have.Emails), func(e Email) bool { return bool(e.Primary) || e.Value == have.Email() || same(e.Value, want.Email) })
			emails = slices.Insert(emails, 0, Email{want.Email, "work", true})
		}
		edits = append(edits, Edit{Attribute: "emails", Unseen: have.Emails == nil, value: emails})
	}
	return edits
}

func (d document) edit(edits []Edit) {
	schemas, _ := d["schemas"].([]any)
	for _, e := range edits {
		if e.Part == "" {
			d.set(e.value, e.Attribute)
			continue
		}
		if d.set(e.value, e.Attribute, e.Part); e.Attribute == enterpriseSchema && !slices.Contains(schemas, any(enterpriseSchema)) {
			d["schemas"] = append(schemas, enterpriseSchema)
		}
	}
}

var errNoID = errors.New("the target's answer to a create has no id")

// CreateUser returns the new user's id.
func (c *Client) CreateUser(ctx context.Context, p Person) (string, error) {
	var made User
	create := func(p Person) error {
		d := document{"schemas": []any{userSchema}}
		d.edit(c.Edits(User{}, p))
		return c.do(ctx, http.MethodPost, users, d, &made)
	}
	err := create(p)
	if isFaulted(err) && p.named() != p {
		err = create(p.named())
	}
	switch {
	case Is(err, http.StatusConflict):
		err = fmt.Errorf("%w. Another account there has the userName or the email: if it is this person's, give it the externalId %s, and otherwise rename it", err, p.ExternalID)
	case err == nil && made.ID == "":
		err = errNoID
	}
	return made.ID, err
}

// EditUser makes some edits. A name that the server refuses is an error, but holds up no return and no new address.
func (c *Client) EditUser(ctx context.Context, id string, edits []Edit) error {
	_, err := c.editUser(ctx, id, edits)
	if needed := slices.DeleteFunc(slices.Clone(edits), Edit.describes); isFaulted(err) && len(needed) < len(edits) {
		_, again := c.editUser(ctx, id, needed)
		return cmp.Or(again, err)
	}
	return err
}

// editUser returns the user if the answer has them.
func (c *Client) editUser(ctx context.Context, id string, edits []Edit) (now User, err error) {
	if len(edits) == 0 {
		return now, nil
	}
	operations := make([]operation, len(edits))
	for i, e := range edits {
		operations[i] = operation{"replace", e.Path(), e.value}
		if emails, ok := e.value.([]Email); ok && len(emails) == 0 {
			operations[i] = operation{Op: "remove", Path: e.Path()}
		} else if e.Unseen { // which a strict server won't replace
			operations[i].Op = "add"
		}
	}
	offered, err := c.patch(ctx, at(users, id), operations, &now)
	if !offered {
		err = c.put(ctx, at(users, id), func(d document) { d.edit(edits) }, &now)
	}
	return now, err
}

// Deactivate fails if the server says that it did, and shows otherwise.
func (c *Client) Deactivate(ctx context.Context, id string) error {
	now, err := c.editUser(ctx, id, []Edit{{Attribute: "active", value: false}})
	if err == nil && now.Active != nil && now.IsActive() {
		return errors.New("the target took the deactivation, and still shows the account as active")
	}
	return err
}

// User returns the one with an id, or nil.
func (c *Client) User(ctx context.Context, id string) (*User, error) {
	return get[User](ctx, c, users, id)
}

// UsersMadeFor returns those who have a person's externalId. A server that can't search by that is asked for the userName.
func (c *Client) UsersMadeFor(ctx context.Context, p Person) ([]User, error) {
	has := func(u User) bool { return u.Mark() == p.ExternalID || u.UserName == c.userName(p.ExternalID) }
	found, err := find(ctx, c, users, "externalId", p.ExternalID, has)
	if !c.canFilter(users, "externalId") {
		return find(ctx, c, users, "userName", c.userName(cmp.Or(p.UserName, p.ExternalID)), has)
	}
	return found, err
}

// UsersAt returns those whose userName is an address, or else those whose main email it is, if the server can search by that.
func (c *Client) UsersAt(ctx context.Context, address string) ([]User, error) {
	found, err := find(ctx, c, users, "userName", address, func(u User) bool { return same(u.UserName, address) })
	if len(found) > 0 || err != nil {
		return found, err
	}
	for _, attribute := range []string{"emails.value", "email"} { // the second is Slack's
		found, err = find(ctx, c, users, attribute, address, func(u User) bool { return same(u.Email(), address) })
		if c.canFilter(users, attribute) {
			break
		}
	}
	return found, err
}
