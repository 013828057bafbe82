package api

import (
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	handle("POST /users/{id}/merge", op{id: "mergeUser", summary: "Make one user of two, for good, and show the survivor", role: admin, dryRun: true},
		func(c *call, in people.Merger) (UserRecord, error) {
			u, err := people.Merge(c.ctx, c.Session, c.param("id"), in)
			if err != nil {
				return UserRecord{}, err
			}
			return c.userRecord(u.ID)
		})
	handle("GET /duplicates", op{id: "listDuplicates", summary: "List the pairs of users who may be one person, oldest first", role: reviewer, paged: true},
		func(c *call, f people.DuplicateFilter) (List[DuplicateUsers], error) {
			return paged(duplicateUsersOf)(people.Duplicates(c.Session, f, c.page))
		})
	handle("POST /duplicates/dismiss", op{id: "dismissDuplicate", summary: "Say for good that two users are different people", role: admin},
		func(c *call, in people.Dismissal) (none, error) {
			return none{}, people.DismissDuplicate(c.ctx, c.Session, in)
		})
	explain("mergeUser", "It gets 409 if `account` is needed.")
}

// DuplicateUsers is two users who may be one person.
type DuplicateUsers struct {
	User    Candidate         `json:"user"`
	Into    Candidate         `json:"into" doc:"the one to keep, who had access first"`
	Reasons []people.Likeness `json:"reasons" doc:"same_address, same_employee_number, same_external_id, same_name or two_idps"`
	Why     string            `json:"why"`
}

// Candidate is one of those two.
type Candidate struct {
	ID         string          `json:"id"`
	Username   string          `json:"username"`
	Name       string          `json:"name"`
	Email      policy.Address  `json:"email"`
	Company    string          `json:"company"`
	Connection string          `json:"connection,omitempty"`
	State      query.UserState `json:"state,omitempty" doc:"missing for a deleted user"`
}

func duplicateUsersOf(d people.Duplicate) DuplicateUsers {
	of := func(c people.Candidate) Candidate {
		return Candidate{c.ID, c.Username, c.Name, c.Email, c.Company, c.Connection, c.State}
	}
	return DuplicateUsers{of(d.User), of(d.Into), d.Reasons, d.Why()}
}
