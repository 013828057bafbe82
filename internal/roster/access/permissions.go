package access

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// Permission is something that a session may do. Each read and each command names the one that it needs.
type Permission int

// The permissions.
const (
	AskMembership Permission = iota + 1
	ReportBounces
	// ReadRoster covers all records but tokens and the outbox, and the audit trail.
	ReadRoster
	UseConsole
	DecideReviews
	DismissAlerts
	CheckProofs
	ManageCompanies
	ManageUsers
	ManageCommittees
	ManageConnections
	ManageSettings
	ManageDirectory
	ManageOutbox
	// ManageAccess is for API tokens, and for others' logins.
	ManageAccess
	ImportFiles
	EraseUsers
	TakeBackups
)

// roles are in the order of how much they may do.
var roles = []model.Role{model.RoleGateway, model.RoleReviewer, model.RoleAdmin}

var (
	ofGateways  = []Permission{AskMembership, ReportBounces}
	ofReviewers = slices.Concat(ofGateways, []Permission{ReadRoster, UseConsole, DecideReviews, DismissAlerts, CheckProofs})
	ofAdmins    = slices.Concat(ofReviewers, []Permission{
		ManageCompanies, ManageUsers, ManageCommittees, ManageConnections, ManageSettings, ManageDirectory, ManageOutbox, ManageAccess, ImportFiles, EraseUsers, TakeBackups,
	})
	granted = map[model.Role][]Permission{model.RoleGateway: ofGateways, model.RoleReviewer: ofReviewers, model.RoleAdmin: ofAdmins}
)

// Require refuses a session that lacks one of some permissions.
func (s *Session) Require(needed ...Permission) error {
	suffices := func(role model.Role) bool {
		return !slices.ContainsFunc(needed, func(p Permission) bool { return !slices.Contains(granted[role], p) })
	}
	if suffices(s.role) {
		return nil
	}
	return query.Fail(query.ErrForbidden, "this needs the %s role, and you have the %s role", roles[slices.IndexFunc(roles, suffices)], s.role)
}

// PermissionsOf returns all that a role may do.
func PermissionsOf(role model.Role) []Permission { return slices.Clone(granted[role]) }
