package api

import (
	"encoding/json"
	"net/http"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	handle("GET /users", op{id: "listUsers", summary: "List users, oldest first", role: reviewer, paged: true},
		func(c *call, f people.Filter) (List[User], error) {
			return paged(userOf)(people.List(c.Session, f, c.page))
		})
	handle("POST /users", op{id: "addUser", summary: "Add a user whom no connection manages", role: admin, status: http.StatusCreated, dryRun: true},
		func(c *call, in people.Change) (User, error) { return one(userOf)(people.Add(c.ctx, c.Session, in)) })
	handle("GET /users/{id}", op{id: "getUser", summary: "Show a user, with their accounts and addresses", role: reviewer},
		func(c *call, _ none) (UserRecord, error) { return c.userRecord(c.param("id")) })
	handle("GET /users/{id}/story", op{id: "getStory", summary: "Tell a user's history in sentences", role: reviewer},
		func(c *call, _ none) (reports.Story, error) { return reports.StoryOf(c.ctx, c.Session, c.param("id")) })
	handle("PATCH /users/{id}", op{id: "editUser", summary: "Change a user", role: admin, dryRun: true},
		func(c *call, in people.Change) (User, error) {
			return one(userOf)(people.Edit(c.ctx, c.Session, c.param("id"), in))
		})
	handle("DELETE /users/{id}", op{id: "deleteUser", summary: "Delete a user whom no connection manages", role: admin, dryRun: true},
		func(c *call, _ none) (none, error) { return none{}, people.Delete(c.ctx, c.Session, c.param("id")) })
	explain("getUser", "`email` is what their IdP or an admin last gave, and `address` is what is in effect. They differ while a review holds a "+
		"change. `asserted` is the user as the IdP sent them. In every route `{id}` may also be a username, and that of a merged user "+
		"finds the survivor.")
}

func (c *call) userRecord(id string) (UserRecord, error) {
	record, err := one(userRecordOf)(people.GetRecord(c.Session, id))
	if err == nil {
		record.Seats = each(committees.SeatsOf(c.View, record.ID), seatOf)
		record.MemberSince, err = reports.MemberSince(c.ctx, c.Session, record.ID)
	}
	return record, err
}

// User is a person, with what was asserted about them and what is in effect.
type User struct {
	ID         string          `json:"id"`
	Username   string          `json:"username" doc:"permanent, never another user's, and the uid in the directory"`
	Name       string          `json:"name"`
	Email      string          `json:"email" doc:"as their IdP or an admin last gave it"`
	Address    policy.Address  `json:"address" doc:"the one in effect, or empty"`
	Company    string          `json:"company"`
	Kind       model.Kind      `json:"kind"`
	Member     bool            `json:"member"`
	State      query.UserState `json:"state"`
	Active     bool            `json:"active"`
	Suspended  bool            `json:"suspended"`
	Connection string          `json:"connection,omitempty" doc:"the one that manages them"`
	ReleasedBy string          `json:"released_by,omitempty" doc:"the retired connection that last did"`
	AdoptBy    time.Time       `json:"adopt_by,omitzero" doc:"when a released user is deactivated, unless a successor adopts them or an admin keeps them"`
	Kept       bool            `json:"kept,omitempty" doc:"a released user who stays although no successor sends them"`
	Groups     []string        `json:"groups" doc:"each as connection:name"`
	Committees []string        `json:"committees" doc:"the slugs of those that they sit on"`
	Confirmed  time.Time       `json:"confirmed,omitzero" doc:"when their company last said that they are still there"`
	Review     *OpenReview     `json:"review,omitempty"`
	Profile    model.Profile   `json:"profile"`
	Asserted   *Asserted       `json:"asserted,omitempty"`
	Created    time.Time       `json:"created"`
	Modified   time.Time       `json:"modified"`
}

// OpenReview is the question that is open about a user.
type OpenReview struct {
	ID      string         `json:"id"`
	Verdict policy.Verdict `json:"verdict"`
	Reason  policy.Reason  `json:"reason"`
}

// Asserted is a user as their connection sent them.
type Asserted struct {
	UserName   string          `json:"user_name"`
	ExternalID string          `json:"external_id,omitempty"`
	Email      string          `json:"email,omitempty" doc:"the one that counted"`
	Resource   json.RawMessage `json:"resource" doc:"the SCIM resource, without id, meta, active and groups"`
}

func userOf(u people.Info) User {
	out := User{
		ID: u.ID, Username: u.Username, Name: u.Profile.Name, Email: u.Email, Address: u.Address, Company: u.Company, Kind: u.Kind,
		Member: u.Member, State: u.State, Active: u.Active, Suspended: u.Suspended, Connection: u.Connection, ReleasedBy: u.ReleasedBy,
		AdoptBy: u.AdoptBy, Kept: u.Kept, Committees: u.Committees, Confirmed: u.Confirmed,
		Groups: each(u.Groups, (*model.Group).Label), Profile: u.Profile, Created: u.Created, Modified: u.Modified,
	}
	if r := u.OpenReview; r != nil {
		out.Review = &OpenReview{r.ID, r.Verdict, r.Reason}
	}
	if a := u.Asserted; a != nil {
		out.Asserted = &Asserted{a.UserName, a.ExternalID, a.Email, a.Document.Bytes()}
	}
	return out
}

// UserRecord is a user with their accounts and their history.
type UserRecord struct {
	User
	Accounts    []Account     `json:"accounts"`
	Addresses   []UserAddress `json:"addresses" doc:"each that has been in effect, oldest first"`
	Merged      []string      `json:"merged,omitempty" doc:"the ids of the users who were merged into this one"`
	Seats       []Seat        `json:"seats" doc:"those that they were given, whether or not they count"`
	MemberSince time.Time     `json:"member_since,omitzero" doc:"since when they have been a member without a break"`
}

// Account is what one source says of a user.
type Account struct {
	ID         string     `json:"id" doc:"the id by which its IdP knows it"`
	Counts     bool       `json:"counts" doc:"false for a spare one, which gives no access"`
	Connection string     `json:"connection,omitempty"`
	Company    string     `json:"company"`
	Kind       model.Kind `json:"kind"`
	Email      string     `json:"email"`
	Active     bool       `json:"active"`
}

// UserAddress is a time for which an address was in effect.
type UserAddress struct {
	Address policy.Address `json:"address"`
	Company string         `json:"company"`
	From    time.Time      `json:"from"`
	Until   time.Time      `json:"until,omitzero" doc:"missing while it lasts"`
}

func userRecordOf(r people.Record) UserRecord {
	accounts := each(r.Accounts, func(a *model.Account) Account {
		return Account{a.SCIMID, !a.Spare, a.Connection, a.Company, a.Kind, a.Email, a.Active}
	})
	addresses := each(r.History, func(b model.PastAddress) UserAddress { return UserAddress{b.Address, b.Company, b.From, b.Until} })
	return UserRecord{User: userOf(r.Info), Accounts: accounts, Addresses: addresses, Merged: r.Merged}
}
