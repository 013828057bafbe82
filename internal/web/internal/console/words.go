package console

import (
	"cmp"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/internal/roster/upgrade"
	"github.com/memberbridge/memberbridge/policy"
)

var reasonNames = map[policy.Reason]string{
	policy.UnlistedDomain:  "Domain not on the list",
	policy.NoAddress:       "No valid address",
	policy.OtherCompany:    "Another company's domain",
	policy.NoCompany:       "No company matches",
	policy.AddressTaken:    "Address already in use",
	policy.Barred:          "Suspended or rejected before",
	policy.Moderated:       "Signups need approval",
	policy.OverCap:         "Company is at its cap",
	policy.HasIdP:          "Signed up past the identity provider",
	policy.LeftBefore:      "Address of someone who left",
	policy.OtherPerson:     "May not be the one who left",
	policy.LeftSinceBackup: "Left since the restored backup",
	policy.Ambiguous:       "Several companies match",
}

// reasonName falls back on the identifier, so that a new reason is never shown as nothing.
func reasonName(r policy.Reason) string {
	return cmp.Or(reasonNames[r], strings.ReplaceAll(string(r), "_", " "))
}

var eventNames = map[string]string{
	"alert.clear":                "Alert ended",
	"alert.dismiss":              "Alert dismissed",
	"alert.raise":                "Alert raised",
	"application.approve":        "Application approved",
	"application.open":           "Application made",
	"application.reject":         "Application rejected",
	"application.settle":         "Application closed",
	"backup.restore":             "Backup restored",
	"backup.take":                "Backup taken",
	"company.add":                "Company added",
	"company.cap":                "Cap changed",
	"company.delete":             "Company deleted",
	"connection.delete":          "Connection deleted",
	"company.import":             "Companies imported",
	"user.import":                "Users imported",
	"company.merge":              "Companies merged",
	"domain.rename":              "Domain renamed",
	"settings.set":               "Settings changed",
	"user.respell":               "Address brought into normal form",
	"ldap.adopt":                 "Directory entry adopted",
	"ldap.hand_back":             "Directory entry handed back",
	"user.password":              "Password set",
	"user.erase":                 "User erased",
	"user.merge":                 "Merged",
	"user.distinguish":           "Told apart from another user",
	"company.term":               "Term changed",
	"company.tier":               "Tier changed",
	"company.external_id":        "External id changed",
	"company.policy":             "Company's policy changed",
	"company.lapse":              "Suspended at the end of its term",
	"company.renew":              "Reinstated by a renewal",
	"committee.add":              "Committee added",
	"committee.update":           "Committee changed",
	"committee.import":           "Committees imported",
	"committee.seat":             "Seat given",
	"committee.approve":          "Seat agreed to",
	"committee.unseat":           "Seat ended",
	"confirmation.ask":           "Asked to confirm its users",
	"confirmation.answer":        "Users confirmed",
	"confirmation.close":         "Request to confirm closed",
	"company.contacts":           "Contacts changed",
	"company.rename":             "Company renamed",
	"company.status":             "Company's status changed",
	"connection.add":             "Connection added",
	"connection.finish_rotation": "Old secrets revoked",
	"connection.retire":          "Connection retired",
	"connection.update":          "Connection changed",
	"connection.propose_issuer":  "Issuer proposed",
	"connection.rotate":          "New secrets made",
	"domain.add":                 "Domain added",
	"domain.lapse":               "Domain's proof lapsed",
	"domain.prove":               "Domain proved",
	"domain.remove":              "Domain removed",
	"group.adopt":                "Group adopted",
	"group.create":               "Group created",
	"group.delete":               "Group deleted",
	"group.update":               "Group changed",
	"login.end":                  "Login ended",
	"login.start":                "Logged in",
	"outbox.discard":             "Notifications discarded",
	"outbox.expire":              "Notifications expired",
	"outbox.retry":               "Notifications retried",
	"outbox.test":                "Test notification sent",
	"policy.set":                 "Policy changed",
	"review.approve":             "Review approved",
	"review.reject":              "Review rejected",
	"review.reopen":              "Review reopened",
	"review.undo":                "Decision undone",
	"token.add":                  "Token added",
	"token.revoke":               "Token revoked",
	"user.return":                "Created again by their connection",
	"user.adopt":                 "Adopted by a connection",
	"user.create":                "User added",
	"user.deactivate":            "Deactivated",
	"user.delete":                "User deleted",
	"user.judge":                 "Judged again",
	"user.lose_address":          "Address taken away",
	"user.reactivate":            "Reactivated",
	"user.refuse":                "Refused by policy",
	"user.release":               "Released by a connection",
	"user.update":                "User changed",
}

func eventName(action string) string { return cmp.Or(eventNames[action], action) }

var alertNames = map[model.AlertKind]string{
	companies.AlertNewDomain:         "A new domain is in use",
	companies.AlertApplication:       "An application waits",
	companies.AlertBounces:           "Mail is bouncing",
	provision.AlertNotAdopted:        "Released users are about to be deactivated",
	access.AlertLimitReached:         "A limit is reached",
	provision.AlertCreateSurge:       "Many new users at once",
	provision.AlertDeactivationSurge: "Many deactivations at once",
	query.AlertDeactivationFailed:    "Leavers may still have access",
	query.AlertRemovalFailed:         "People may still be in a group",
	query.AlertLookupFailed:          "Leavers may have been missed",
	query.AlertTokenRefused:          "A revoked secret is in use",
	query.AlertUpdateRefused:         "An update was refused",
	people.AlertSpareReactivated:     "A spare account is active again",
	feed.AlertDeliveryFailing:        "Notifications are failing",
	feed.AlertNoticesLost:            "Webhooks were lost",
	imports.AlertRowsPassedOver:      "An import passed over rows",
	upgrade.AlertContactInvalid:      "A contact's address is invalid",
	selfservice.AlertNoContact:       "A company has no contact left",
	selfservice.AlertSecretsExposed:  "A former contact has secrets",
	provision.AlertIssuerProposed:    "A company proposes an issuer",
	companies.AlertTermEnding:        "Memberships are ending",
	companies.AlertTermLapsed:        "Memberships have lapsed",
	confirmations.AlertOverdue:       "A company hasn't confirmed its users",
	selfservice.AlertSeatsWait:       "Seats wait for an answer",
	access.AlertTokenExpiring:        "A token is about to expire",
	roster.AlertRestored:             "A backup was restored",

	dirreport.AlertUnavailable:      "The directory can't be written",
	dirreport.AlertEntriesRefused:   "Some directory entries can't be written",
	dirreport.AlertPasswordRefused:  "Members can't set their passwords",
	dirreport.AlertReconcileStopped: "The directory was not repaired",
	dirreport.AlertAddressDropped:   "An address is left out of the directory",
	dirreport.AlertLockRefused:      "Former members can't be locked in the directory",

	dirreport.AlertTargetUnavailable:      "A service can't be written",
	dirreport.AlertTargetGroupMissing:     "A service's group is gone",
	dirreport.AlertTargetRefused:          "A service refuses some users or groups",
	dirreport.AlertTargetReconcileStopped: "A service was not repaired",
}

func alertName(kind model.AlertKind) string { return cmp.Or(alertNames[kind], "Alert") }

// nameOf finds something to call a user by. It takes nil.
func nameOf(u *model.Account) string {
	if u == nil {
		return "A deleted user"
	}
	var userName string
	if u.Asserted != nil {
		userName = u.Asserted.UserName
	}
	return cmp.Or(strings.TrimSpace(u.Profile.Name), string(u.Address), u.Email, userName, u.UserID)
}

// remedies is roster.Remedies in terms of the console's forms.
var remedies = map[query.Remedy]string{
	query.RemedyAllowShared:  ", or tick “Allow a public or shared domain” to accept it all the same",
	query.RemedyShareDomains: ", or let companies share domains, under Policy",
	query.RemedyTakeAddress:  " Tick “Take the address” to move it to this one.",
	query.RemedyGiveEmail:    ", or make the edit on the user's page, and confirm its warning.",
	query.RemedyDateOrder:    ", or choose the order of the dates under “Options”",
	query.RemedyAllowShort:   ", or tick “Even if it lacks most of them”",
}

func contains(list []string, value string) bool { return slices.Contains(list, value) }

// actorName puts an actor of the audit trail in words. A token or a connection is
// always marked as one, so that its name can't pass for a person's.
func actorName(actor string) string {
	switch kind, name, _ := strings.Cut(actor, ":"); {
	case kind == "sso":
		return name
	case kind == "user":
		return "The user, on their own page"
	case kind == "contact":
		return "A contact of " + name
	case kind == "form":
		return "A public form"
	case name == "(configured)":
		return "the configured token"
	case name != "":
		return name + " (" + kind + ")"
	}
	return actor
}
