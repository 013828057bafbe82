package model

import (
	"iter"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/memberbridge/memberbridge/memdb"
	"github.com/memberbridge/memberbridge/policy"
)

// Kind is a user's relation to the association.
type Kind string

// The kinds of user.
const (
	// Representative is someone who belongs to a member company. Only these are checked against domains.
	Representative Kind = "representative"
	// Individual is a member in their own right.
	Individual Kind = "individual"
	// Staff is someone who works for the association.
	Staff Kind = "staff"
	// Administrator is one of the association's administrators. It opens neither the API nor the console.
	Administrator Kind = "administrator"
	// Nonmember is someone who is known, such as a contact, and gets no access.
	Nonmember Kind = "nonmember"
)

// IsStaff reports whether a kind is of those who work for the association.
func (k Kind) IsStaff() bool { return k == Staff || k == Administrator }

// Admission is how far an account has got into its company.
type Admission string

// The admissions. A rejection leaves an account pending, with a [Decision] against it.
const (
	Pending Admission = ""
	// Provisional is a signup that was flagged: in effect, and not yet approved or explained.
	Provisional Admission = "provisional"
	Admitted    Admission = "admitted"
)

// Account is what one source says of a user, and what of that is in effect. The source is a
// connection, or with none the signup form, an admin or a company's contact.
type Account struct {
	// SCIMID is the account's own id. A user's first account has the same as the user.
	SCIMID  string `json:"id"`
	UserID  string `json:"user"`
	Kind    Kind   `json:"kind"`
	Company string `json:"company,omitempty"`

	// Connection manages the account, or ReleasedBy did until it was retired.
	Connection string `json:"connection,omitempty"`
	ReleasedBy string `json:"released_by,omitempty"`
	// Run tells that connection from others of its name. It is nil if the account was released before schema 6.
	Run *Run `json:"run,omitempty"`
	// Handover is the id of the one that an active, released account is part of.
	Handover string    `json:"handover,omitempty"`
	Created  time.Time `json:"created"`
	// Modified and Version move when what SCIM returns for the account does, groups aside.
	Modified time.Time `json:"modified"`
	Version  int64     `json:"version"`

	// Asserted is what only the connection sees. It is nil without one.
	Asserted *Asserted `json:"asserted,omitempty"`
	Profile  Profile   `json:"profile,omitzero"`
	// Email is the asserted address as it was given, and Wanted its normal form: empty if it is invalid.
	Email  string         `json:"email,omitempty"`
	Wanted policy.Address `json:"wanted,omitempty"`

	Active bool `json:"active,omitempty"`
	// Spare is set while another of the user's accounts counts. Nothing that a spare one says gives or ends access.
	Spare bool `json:"spare,omitempty"`
	// SignedUp is set for one that came by the public form, until an IdP adopts it.
	SignedUp bool `json:"signed_up,omitempty"`
	// Demoted is set for a nonmember who was of another kind.
	Demoted bool `json:"demoted,omitempty"`
	// Kept is an admin's word that a released one shall be part of no handover.
	Kept bool `json:"kept,omitempty"`

	Admission Admission `json:"admission,omitempty"`
	// Address is in effect, and is nobody else's. It has been since Since, or if that is nil since Created.
	Address   policy.Address `json:"address,omitempty"`
	Since     *time.Time     `json:"since,omitempty"`
	Decisions []Decision     `json:"decisions,omitempty"`
}

// Run is the time from when a connection was added until it released an account.
type Run struct {
	From  time.Time `json:"from"`
	Until time.Time `json:"until"`
}

// Addresses returns the address in effect and the wanted one, each once and neither if it is empty.
func (a *Account) Addresses() []policy.Address {
	return slices.DeleteFunc(slices.Compact([]policy.Address{a.Address, a.Wanted}), func(a policy.Address) bool { return a == "" })
}

// OtherAddresses returns, each once, what else the connection lists among the emails or gives as the userName.
// None is ever in effect, but each may reach the same mailbox.
func (a *Account) OtherAddresses() []policy.Address { return a.OthersLike("") }

// OthersLike returns at least those OtherAddresses whose local part starts with a text. It spares the work of reading the rest.
func (a *Account) OthersLike(start string) (others []policy.Address) {
	if a.Asserted == nil {
		return nil
	}
	note := func(text string) {
		if text == string(a.Wanted) || text == a.Email || !strings.Contains(text, "@") {
			return
		}
		if !strings.HasPrefix(Fold(strings.TrimSpace(text)), Fold(start)) && !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
			return
		}
		if other, err := policy.ParseAddress(text); err == nil && other != a.Wanted && other != a.Address {
			others = append(others, other)
		}
	}
	note(a.Asserted.UserName)
	for _, email := range a.Asserted.Emails {
		note(email)
	}
	slices.Sort(others)
	return slices.Compact(others)
}

// waits reports whether the account asks for something that is not in effect.
func (a *Account) waits() bool {
	return a.Active && !a.Spare && (a.Admission == Pending || a.Address != a.Wanted)
}

// Asserted is an account as its connection sent it.
type Asserted struct {
	UserName   string `json:"user_name"`
	ExternalID string `json:"external_id,omitempty"`
	// Email is the one that counted. It differs from the user's after an admin's correction.
	Email string `json:"email,omitempty"`
	// Emails holds every email's value, folded, for lookups.
	Emails []string `json:"emails,omitempty"`
	// Document is the SCIM resource as compact JSON, without id, meta, active, groups and password.
	Document Document `json:"document"`
}

// Profile is what the directory and the console show of a person.
type Profile struct {
	Name           string `json:"name,omitempty"`
	GivenName      string `json:"given_name,omitempty"`
	FamilyName     string `json:"family_name,omitempty"`
	Title          string `json:"title,omitempty"`
	Department     string `json:"department,omitempty"`
	EmployeeNumber string `json:"employee_number,omitempty"`
	Phone          string `json:"phone,omitempty"`
	Mobile         string `json:"mobile,omitempty"`
	Language       string `json:"language,omitempty"`
}

// Decision is an admin's standing answer about one address of an account.
type Decision struct {
	Address  policy.Address `json:"address,omitempty"`
	Company  string         `json:"company,omitempty"`
	Approved bool           `json:"approved,omitempty"`
	// Reason is the mismatch that an approval excuses, or the ground of a rejection.
	Reason policy.Reason `json:"reason,omitempty"`
	// Review is empty when the decision is implied by an admin's own edit.
	Review string `json:"review,omitempty"`
}

// Accounts and their indexes. Build the values of the composite ones with Scoped, Fold, DomainPath and Mailbox.
// Each read returns an Account of its own, so compare two with SameAccount.
var Accounts = declare(memdb.NewFrozenTable("account", accountKey, (*Account).freeze, (*frozenAccount).thaw), "account", accountKey)

func accountKey(a *Account) string { return a.SCIMID }

// These indexes have every account, as its connection must see it.
var (
	// AccountsByName has several under one value only if they were stored while their spellings counted as two names.
	AccountsByName = Accounts.Lookup(func(a *Account) string {
		if a.Asserted == nil {
			return ""
		}
		return Scoped(a.Connection, Fold(a.Asserted.UserName))
	})
	AccountsByExternalID = Accounts.Lookup(func(a *Account) string {
		if a.Asserted == nil {
			return ""
		}
		return Scoped(a.Connection, a.Asserted.ExternalID)
	})
	// AccountsByOtherEmail leaves out the wanted address, which AccountsByMailbox has.
	AccountsByOtherEmail = Accounts.MultiLookup(func(a *Account) []string {
		if a.Asserted == nil || len(a.Asserted.Emails) == 1 && a.Asserted.Emails[0] == string(a.Wanted) {
			return nil
		}
		return slices.DeleteFunc(slices.Clone(a.Asserted.Emails), func(e string) bool { return e == string(a.Wanted) })
	})
	AccountsByConnection = Accounts.List(func(a *Account) string { return a.Connection })
	// AccountsByMailbox lists an account under the Mailbox of the wanted address, of the one in effect, and of its others.
	AccountsByMailbox = Accounts.MultiList(func(a *Account) []string { return mailboxes(append(a.OtherAddresses(), a.Wanted, a.Address)) })
	// AccountsByOtherDomain lists an account under the DomainPath of each of its OtherAddresses.
	AccountsByOtherDomain = Accounts.MultiList(func(a *Account) (paths []string) {
		for _, other := range a.OtherAddresses() {
			paths = append(paths, DomainPath(other.Domain()))
		}
		return slices.Compact(slices.Sorted(slices.Values(paths)))
	})
	// UnmanagedByMailbox is AccountsByMailbox for the accounts that have no connection.
	UnmanagedByMailbox = Accounts.MultiList(func(a *Account) []string {
		if a.Connection != "" {
			return nil
		}
		return mailboxes(a.Addresses())
	})
	// laterAccounts has those that can't be found by their user's id.
	laterAccounts = Accounts.List(func(a *Account) string { return when(a.SCIMID != a.UserID, a.UserID) })
)

// These indexes leave out spare accounts, so each entry stands for a user.
var (
	AccountByAddress  = Accounts.UniqueList(func(a *Account) string { return string(a.Address) })
	AccountsByCompany = Accounts.List(func(a *Account) string { return when(!a.Spare, a.Company) })
	// AccountsByDomain lists an account under the DomainPath of the wanted address and of the one in effect.
	AccountsByDomain = Accounts.MultiList(func(a *Account) []string {
		switch {
		case a.Spare:
			return nil
		case a.Address.Domain() == a.Wanted.Domain():
			return []string{DomainPath(a.Wanted.Domain())}
		}
		return []string{DomainPath(a.Wanted.Domain()), DomainPath(a.Address.Domain())}
	})
	ReleasedAccounts = Accounts.List(func(a *Account) string { return a.ReleasedBy })
	// The Waiting indexes have the active accounts that are pending, or lack their wanted address.
	WaitingByMailbox = Accounts.List(func(a *Account) string { return when(a.waits(), string(Mailbox(a.Wanted))) })
	WaitingByCompany = Accounts.List(func(a *Account) string { return when(a.waits(), a.Company) })
	WaitingByDomain  = Accounts.List(func(a *Account) string { return when(a.waits(), DomainPath(a.Wanted.Domain())) })
	WaitingSignups   = Accounts.List(func(a *Account) string { return when(a.waits() && a.SignedUp, a.Company) })
	// WokenByName lists, under AtAnyDomain, the accounts whose verdict may rest on who has or had an address: those that wait,
	// for it or beside it, and those with a decision about an earlier one, which is kept only while they may go back to that.
	WokenByName = Accounts.MultiList(func(a *Account) (names []string) {
		var addresses []policy.Address
		if a.waits() {
			addresses = append(a.OtherAddresses(), a.Wanted)
		}
		for _, d := range a.Decisions {
			if d.Address != a.Wanted {
				addresses = append(addresses, d.Address)
			}
		}
		for _, address := range addresses {
			names = append(names, when(address != "", AtAnyDomain(address)))
		}
		return names
	})
	// RepresentativesIn counts, by company, the active representatives who are not pending.
	RepresentativesIn = Accounts.Tally(func(a *Account) (string, int) {
		return when(a.Kind == Representative && a.Active && !a.Spare && a.Admission != Pending, a.Company), 1
	})
	// Administrators get the admins' digests unless others are named.
	Administrators = Accounts.List(func(a *Account) string { return when(!a.Spare && a.Kind == Administrator, string(Administrator)) })
)

// SameAccount reports whether two are versions of one account, or both nil.
func SameAccount(a, b *Account) bool { return a == b || a != nil && b != nil && a.SCIMID == b.SCIMID }

// AccountOf returns the account that counts for a user, or nil if they were deleted or merged, or never were.
func AccountOf(r memdb.Reader, user string) *Account {
	if a := Accounts.Get(r, user); a != nil && a.UserID == user && !a.Spare {
		return a
	}
	for a := range laterAccounts.Equal(r, user).All() {
		if !a.Spare {
			return a
		}
	}
	return nil
}

// AccountsOf returns all of a user's accounts.
func AccountsOf(r memdb.Reader, user string) (all []*Account) {
	if a := Accounts.Get(r, user); a != nil && a.UserID == user {
		all = append(all, a)
	}
	return slices.AppendSeq(all, laterAccounts.Equal(r, user).All())
}

// CountingAccounts yields one account for each user, in the order of the accounts' ids.
func CountingAccounts(r memdb.Reader) iter.Seq[*Account] {
	return func(yield func(*Account) bool) {
		for a := range Accounts.All(r) {
			if !a.Spare && !yield(a) {
				return
			}
		}
	}
}
