package rules

import (
	"fmt"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/policy"
)

// CompaniesOf names the companies of some owners, for a sentence.
func CompaniesOf(v query.View, owners []*model.AcceptedDomain) string {
	names := make([]string, len(owners))
	for i, l := range owners {
		names[i] = v.CompanyName(l.Company)
	}
	return strings.Join(names, " and ")
}

// Explain tells an admin in a sentence what a reason means for an address of u.
func Explain(v query.View, u *model.Account, a policy.Address, reason policy.Reason) string {
	domain, owners := a.Domain().Display(), v.Owners(a.Domain())
	company := v.CompanyName(u.Company)
	switch reason {
	case policy.UnlistedDomain:
		return fmt.Sprintf("%s is not among the accepted domains of %s.", domain, model.BeforeStop(company))
	case policy.NoAddress:
		return missingAddress(u.Email)
	case policy.OtherCompany:
		if owners == nil {
			return domain + " belonged to another company."
		}
		return fmt.Sprintf("%s belongs to another company, %s.", domain, model.BeforeStop(CompaniesOf(v, owners)))
	case policy.NoCompany:
		switch {
		case a == "":
			return missingAddress(u.Email) + " So no company can be matched."
		case owners != nil:
			return fmt.Sprintf("%s belongs to %s, which this connection doesn't serve.", domain, CompaniesOf(v, owners))
		}
		return fmt.Sprintf("No company accepts %s.", domain)
	case policy.AddressTaken:
		if first := SentTwice(v, u); first != nil && a == u.Wanted {
			return fmt.Sprintf("%[1]s is in effect for another user, %[2]s, whom %[3]s manages. If %[4]s is replacing it, leave this review and retire %[3]s: "+
				"the two become one user, and the review closes.", a, first.UserID, first.Connection, u.Connection)
		}
		if holder := model.AccountByAddress.Get(v, string(a)); holder != nil && holder.UserID != u.UserID {
			return fmt.Sprintf("%s is in effect for another user, %s.", a, holder.UserID)
		}
		if v.IsSecondRecord(u) {
			return fmt.Sprintf("%s, or an email like it or like one that they gave before, is or was another user's. No identity provider manages this one, who may be the same person and may have left.", a)
		}
		return fmt.Sprintf("%s was in effect for another user.", a)
	case policy.Barred:
		if !v.IsBarred(u, a) && u.Admission == model.Pending && u.SCIMID != "" {
			return "This user was held for the email of someone whom an admin suspended or rejected, and may be that person."
		}
		return fmt.Sprintf("%s is or was the email of someone whom an admin suspended or rejected.", a)
	case policy.Moderated:
		return "Every signup waits for approval while the policy says so."
	case policy.OverCap:
		return company + " has as many representatives as its cap allows."
	case policy.HasIdP:
		return fmt.Sprintf("They used the signup form, although an identity provider sent the users of %s. They may have left the company.", model.BeforeStop(company))
	case policy.LeftBefore:
		return "No identity provider speaks for this user, and an email of theirs is that of someone who was deactivated, suspended, rejected, deleted, transferred or made a nonmember, perhaps with a +tag or at another domain. They may have left the company."
	case policy.LeftSinceBackup:
		return "The database was restored from a backup, and the directory shows that this user has left since. If so, deactivate them. If they are back, approve."
	case policy.OtherPerson:
		return ExplainOtherPerson(v, u)
	case policy.Ambiguous:
		return fmt.Sprintf("Several companies list %s, and %s was picked as the oldest.", domain, company)
	}
	return string(reason)
}

func missingAddress(email string) string {
	if _, err := policy.ParseAddress(email); email != "" && err != nil {
		return err.Error() + "."
	}
	return "The user has no email address."
}

// ExplainAll adds to a reason whatever else an admin should know before approving.
func ExplainAll(v query.View, u *model.Account, a policy.Address, reason policy.Reason) string {
	sentences := []string{Explain(v, u, a, reason)}
	for _, other := range v.FactsInDoubt(u, a).Grounds() {
		if other != reason {
			sentences = append(sentences, Explain(v, u, a, other))
		}
	}
	return strings.Join(sentences, " ")
}

// RefuseGrant tells an admin why their own edit or approval is refused, and what to do.
func RefuseGrant(v query.View, u *model.Account, a policy.Address, reason policy.Reason) error {
	why := Explain(v, u, a, reason)
	switch reason {
	case policy.NoCompany:
		return query.InField("company", query.Refuse(reason, "%s Say which company the user represents.", why))
	case policy.NoAddress:
		return query.Refuse(reason, "%s At level admin every representative needs an email in the company's domains.", why)
	case policy.OtherCompany:
		return query.Refuse(reason, "%s At level admin a representative's email must be in their own company's domains.", why)
	case policy.AddressTaken:
		return query.WithRemedy(query.RemedyTakeAddress, query.Refuse(reason, "%s", why))
	}
	return query.WithRemedy(query.RemedyAddDomain, query.Refuse(reason, "%s At level admin that holds for admins too: add the domain to the company first", why))
}

// ExplainToIdP says why a push was rejected. It reads the same whoever owns
// the domain, since a connection must learn nothing about other companies.
func ExplainToIdP(u *model.Account) string {
	const lead = "Refused by the association's domain policy: "
	if u.Wanted == "" {
		return lead + missingAddress(u.Email) + " Give the user a primary or work email at one of the company's accepted domains."
	}
	return fmt.Sprintf(lead+"%s is not an accepted domain for this user. Use an address at one of the company's accepted domains, or ask the association to add this one.",
		u.Wanted.Domain().Display())
}
