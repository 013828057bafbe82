package feed

import (
	"cmp"
	"fmt"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// Advice says why someone waits, and what its reader can do about it.
type Advice struct {
	Why, Remedy string
	// Domain is set if asking for it would help.
	Domain policy.Domain
}

const waitForDecision = "Wait for the association's decision, or ask it."

// ownDomainAdvice is for an address at a domain that is the company's alone.
var ownDomainAdvice = map[policy.Reason]Advice{
	policy.Moderated: {Why: "The association approves each new user itself.", Remedy: waitForDecision},
	policy.AddressTaken: {
		Why:    "Another user has or had this email, or one like it.",
		Remedy: "If they are the same user, ask the association to merge the two. If not, give this one another email.",
	},
	policy.Barred: {
		Why:    "This email is or was that of a user whom the association suspended or declined.",
		Remedy: "Only the association can let them in. If they are someone else, tell it so.",
	},
	policy.LeftBefore: {
		Why:    "This email, or one like it, is that of a user who has left your company.",
		Remedy: "Tell the association whether they work for you now.",
	},
	policy.OtherPerson: {
		Why:    "They came on the account of a user who had left, and may be someone else.",
		Remedy: "Tell the association whether they are the one who left or a new hire.",
	},
	policy.LeftSinceBackup: {
		Why:    "The association restored older records, and they seem to have left since.",
		Remedy: "If they have left, deactivate them. If not, tell the association.",
	},
}

// AdviseContact explains a wait to its company. Outside the company's own domains every
// reason reads the same, and at one that it shares, so does every reason about another user.
func AdviseContact(v query.View, w Waiter) Advice {
	d := w.Address.Domain()
	owners := v.Owners(d)
	own := query.ListedBy(owners, w.Company)
	switch {
	case w.Rejected && w.Reason == policy.AddressTaken && own:
		return Advice{Why: "The association declined a second record: it knows a user by this email, or one like it.", Remedy: "If they are someone else, ask the association."}
	case w.Rejected:
		return Advice{Why: "The association declined this email.", Remedy: "If that is a mistake, ask the association."}
	case !own:
		return adviseOutside(v, w)
	case w.Verdict == policy.Reject:
		return Advice{Why: fmt.Sprintf("They were refused before %s was accepted, and have not been sent since.", d.Display()), Remedy: "Provision them again in your identity provider."}
	case w.Reason == policy.OverCap:
		return Advice{Why: "Your company has as many representatives as it may have.", Remedy: "Deactivate someone who has left, or ask the association for more places."}
	case w.Reason == policy.HasIdP:
		return Advice{Why: "They used the signup form, although your identity provider sends your users.", Remedy: "If they belong, assign them in your identity provider."}
	}
	if a, ok := ownDomainAdvice[w.Reason]; ok && !query.ListedByOther(owners, w.Company) {
		return a
	}
	return Advice{Why: "The association has to approve them first.", Remedy: waitForDecision}
}

func adviseOutside(v query.View, w Waiter) Advice {
	d := w.Address.Domain()
	a := Advice{Why: d.Display() + " is not one of your accepted domains.", Remedy: "Give them a company email"}
	if w.Connection != "" {
		a.Remedy += " in your identity provider"
	}
	switch {
	case w.Address == "":
		a.Why, a.Remedy = "They have no valid email.", a.Remedy+"."
	case d.Shared():
		a.Remedy += "."
	case hasAsked(v, w.Company, d):
		a.Remedy = "You have asked for the domain. Wait for the association's decision."
	default:
		a.Remedy, a.Domain = a.Remedy+", or ask for the domain if it is yours.", d
	}
	if w.Verdict == policy.Reject {
		a.Remedy += " Then provision them again."
	}
	return a
}

func hasAsked(v query.View, company string, d policy.Domain) bool {
	return query.Exists(query.Where(model.ApplicationsByCompany.Equal(v, company).All(), func(a *model.Application) bool {
		return a.State == model.Open && a.Domain == d
	}))
}

// adminAdvice has the reasons whose sentence names nothing. The review in the console has the rest.
var adminAdvice = map[policy.Reason]Advice{
	policy.NoAddress:       {Why: "They have no valid email.", Remedy: "Ask their company to give them one."},
	policy.Moderated:       {Why: "New users need your approval.", Remedy: "Approve or reject them."},
	policy.AddressTaken:    {Why: "Another user has or had this email, or one like it.", Remedy: "If they are the same user, merge the two."},
	policy.Barred:          {Why: "They may be someone whom an admin suspended or rejected.", Remedy: "Approve only if they are someone else."},
	policy.HasIdP:          {Why: "They used the signup form, although an identity provider sends their company's users.", Remedy: "Ask their company whether they work there."},
	policy.LeftBefore:      {Why: "This email, or one like it, is that of a user who has left.", Remedy: "Ask their company whether they work there."},
	policy.OtherPerson:     {Why: "They came on the account of a user who had left, and may be someone else.", Remedy: "Approve only if they are the one who left."},
	policy.LeftSinceBackup: {Why: "They seem to have left since the backup that was restored.", Remedy: "Deactivate them, or approve if they are back."},
	policy.Ambiguous:       {Why: "Several companies have this domain.", Remedy: "Check which one they represent."},
}

// adviseAdmin explains a wait to the association, with names and no ids.
func adviseAdmin(v query.View, w Waiter) Advice {
	domain, company := w.Address.Domain().Display(), model.BeforeStop(v.CompanyName(w.Company))
	switch {
	case w.Address == "" && w.Reason == policy.NoCompany:
		return adminAdvice[policy.NoAddress]
	case w.Reason == policy.UnlistedDomain:
		a := Advice{Why: fmt.Sprintf("%s is not among the accepted domains of %s.", domain, company), Remedy: "Add the domain if it is the company's."}
		if w.Address.Domain().Shared() {
			a.Remedy = "Anyone can get an email there, so ask for one at their company."
		}
		return a
	case w.Reason == policy.OtherCompany:
		return Advice{Why: domain + " is another company's domain.", Remedy: "Check which company they represent."}
	case w.Reason == policy.NoCompany:
		return Advice{Why: fmt.Sprintf("No company could be matched by %s.", domain), Remedy: "Find out which company they represent."}
	case w.Reason == policy.OverCap:
		return Advice{Why: "Their company has as many representatives as it may have.", Remedy: "Raise its cap, or have it deactivate someone."}
	}
	return cmp.Or(adminAdvice[w.Reason], Advice{Why: "They wait for your decision."})
}
