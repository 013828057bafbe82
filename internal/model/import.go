package model

import (
	"fmt"
	"time"

	"github.com/memberbridge/memberbridge/policy"
)

// ImportPart is some of the edits of a large import, which wait to be applied in one command.
type ImportPart struct {
	Import string `json:"import"`
	// Number counts from 1 up to Of.
	Number int       `json:"number"`
	Of     int       `json:"of"`
	Actor  string    `json:"actor"`
	Stored time.Time `json:"stored"`
	Edits  []Edit    `json:"edits"`
	// Turn is set on the part that is next, once all are stored. Each part hands it on.
	Turn *ImportTally `json:"turn,omitempty"`
}

// ImportTally is what the parts of an import have done so far.
type ImportTally struct {
	Added   int `json:"added,omitempty"`
	Changed int `json:"changed,omitempty"`
	// PassedOver has the rows that were not applied, or not in full.
	PassedOver []int `json:"passed_over,omitempty"`
}

// Edit is what a file changes of one user or one company.
type Edit struct {
	Row int `json:"row"`
	// Was is the [Fingerprint] of what the edit was checked against, or "" if it adds.
	Was string `json:"was,omitempty"`
	// Overtaken is set once something has happened that a fingerprint wouldn't show.
	Overtaken bool         `json:"overtaken,omitempty"`
	User      *UserEdit    `json:"user,omitempty"`
	Company   *CompanyEdit `json:"company,omitempty"`
}

// UserEdit holds what to change. What is nil stays.
type UserEdit struct {
	// ID is empty for a new user.
	ID string `json:"id,omitempty"`
	// Address is the normal form of Email.
	Address    policy.Address `json:"address,omitempty"`
	Email      *string        `json:"email,omitempty"`
	Name       *string        `json:"name,omitempty"`
	GivenName  *string        `json:"given_name,omitempty"`
	FamilyName *string        `json:"family_name,omitempty"`
	Company    *string        `json:"company,omitempty"`
	Kind       *Kind          `json:"kind,omitempty"`
	Active     *bool          `json:"active,omitempty"`
	Suspended  *bool          `json:"suspended,omitempty"`
	// Aliases has the addresses in a row that ends the user's access.
	Aliases []policy.Address `json:"aliases,omitempty"`
}

// CompanyEdit holds what to change. What is empty stays.
type CompanyEdit struct {
	Slug     string            `json:"slug"`
	Name     string            `json:"name,omitempty"`
	Status   Status            `json:"status,omitempty"`
	Contacts []Contact         `json:"contacts,omitempty"`
	Accept   []policy.Accepted `json:"accept,omitempty"`
	Remove   []policy.Domain   `json:"remove,omitempty"`
	Books
}

// Books is what an association's books say of a company. What is nil stays.
type Books struct {
	Cap         *int    `json:"cap,omitempty"`
	MemberUntil *Date   `json:"member_until,omitempty"`
	Tier        *string `json:"tier,omitempty"`
	ExternalID  *string `json:"external_id,omitempty"`
}

// Fingerprint stands for some values that only need to be told from others.
func Fingerprint(values ...any) string { return digest(fmt.Sprintf("%#v", values)) }

// Key returns the part's key in ImportParts, which has each import's parts in order.
func (p *ImportPart) Key() string { return ImportPartKey(p.Import, p.Number) }

// ImportPartKey returns the key of an import's nth part.
func ImportPartKey(id string, n int) string { return fmt.Sprintf("%s/%07d", id, n) }

// ImportParts and their index.
var (
	ImportParts         = newTable("import_part", (*ImportPart).Key)
	ImportPartsByImport = ImportParts.List(func(p *ImportPart) string { return p.Import })
)
