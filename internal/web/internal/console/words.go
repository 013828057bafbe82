package console

import (
	"cmp"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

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
	"user.respell":               "Email brought into normal form",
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
	"group.adopt":                "Group taken over",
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
	"user.adopt":                 "Taken over by a connection",
	"user.create":                "User added",
	"user.deactivate":            "Deactivated",
	"user.delete":                "User deleted",
	"user.judge":                 "Judged again",
	"user.lose_address":          "Email taken away",
	"user.reactivate":            "Reactivated",
	"user.refuse":                "Refused by policy",
	"user.release":               "Released by a connection",
	"user.update":                "User changed",
}

func eventName(action string) string { return cmp.Or(eventNames[action], action) }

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
	query.RemedyTakeAddress:  " Tick “Take the email” to move it to this one.",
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
