package console

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/policy"
)

// reasons has a name for each, and the next step for whoever reviews it.
var reasons = map[policy.Reason]struct{ name, advice string }{
	policy.UnlistedDomain:  {"Domain not on the list", "If the company owns this domain, add it. Otherwise approve only someone who you know works there."},
	policy.NoAddress:       {"No valid email", "Ask the company to send their work email, which closes the review."},
	policy.OtherCompany:    {"Another company's domain", "Ask both companies who employs them. If they have moved, transfer them on their page."},
	policy.NoCompany:       {"No company matches", "Choose their company, or reject them if their employer is no member."},
	policy.AddressTaken:    {"Email already in use", "If both are one person, merge them. If the email has passed to someone new, approve and take it."},
	policy.Barred:          {"Suspended or rejected before", "Look at why that was, and approve only if this is somebody else or the reason no longer holds."},
	policy.Moderated:       {"Signups need approval", "Approve them if they should represent the company."},
	policy.OverCap:         {"Company is at its cap", "Raise the cap, have the company deactivate someone, or approve an exception."},
	policy.HasIdP:          {"Signed up past the identity provider", "Ask the company's contact whether they work there, and to send them from its identity provider."},
	policy.LeftBefore:      {"Email of someone who left", "Ask the company's contact whether they are back, or are somebody new."},
	policy.OtherPerson:     {"May not be the one who left", "Ask the company's contact whether this is the same person."},
	policy.LeftSinceBackup: {"Left since the restored backup", "Ask the company's contact whether they still work there."},
	policy.Ambiguous:       {"Several companies match", "Check which of the companies employs them."},
}

// reasonName falls back on the identifier, so that a new reason is never shown as nothing.
func reasonName(r policy.Reason) string {
	return cmp.Or(reasons[r].name, strings.ReplaceAll(string(r), "_", " "))
}

func adviceOn(r policy.Reason) string { return reasons[r].advice }

// Reasons are those that a queue can be filtered by.
func (view) Reasons() []policy.Reason { return slices.Sorted(maps.Keys(reasons)) }
