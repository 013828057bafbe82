package feed

import (
	"fmt"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// PromiseOutcome has the user of an open review, which may be nil, mailed when it ends.
func PromiseOutcome(tx *rules.Tx, open *model.Review) {
	if open != nil {
		r := *open
		r.OwesMail = true
		model.Reviews.Put(tx.Draft, &r)
	}
}

// IsPromisedOutcome reports whether a user waits, and will be mailed what comes of it.
func IsPromisedOutcome(v query.View, u *model.Account) bool {
	r := v.ReviewOf(u)
	return r != nil && r.OwesMail
}

// TellOutcomes keeps those promises, however a review ended. Where another has taken its place, the promise passes to that.
func TellOutcomes(tx *rules.Tx) {
	told := map[string]bool{}
	once := func(user string, to policy.Address) bool {
		key := model.Scoped(user, string(to))
		was := told[key]
		told[key] = true
		return !was
	}
	for _, r := range endedPromises(tx) {
		u := model.AccountOf(tx, r.User)
		waited := r.Verdict == policy.Hold // whoever was flagged had what they asked for
		switch {
		case u != nil && wasJoined(tx, r, u):
			if once(r.User, r.Address) {
				mailJoined(tx, u, r.Address)
			}
		case u == nil || tx.IsDormant(u):
			if waited && once(r.User, r.Address) {
				mailClosed(tx, r, "It gives you no access, because your record was deactivated or removed, or your company is no longer a member.")
			}
		case tx.ReviewOf(u) != nil:
			PromiseOutcome(tx, tx.ReviewOf(u))
		default:
			if waited && r.Address != u.Wanted && r.Address != u.Address && once(r.User, r.Address) {
				mailClosed(tx, r, "You are registered with another email instead.")
			}
			if once(r.User, u.Wanted) {
				mailOutcome(tx, u, r)
			}
		}
	}
}

// endedPromises returns the reviews with a promise that the draft closed, or deleted with their company. Who is erased gets no mail.
func endedPromises(tx *rules.Tx) (ended []*model.Review) {
	for before, r := range model.Reviews.Changed(tx.Draft) {
		switch {
		case before != nil && before.State != model.Open:
		case r != nil && r.OwesMail && r.State != model.Open:
			ended = append(ended, r)
		case r == nil && before.OwesMail && before.Company != "" && model.Companies.Get(tx, before.Company) == nil:
			ended = append(ended, before)
		}
	}
	return ended
}

// wasJoined reports whether the draft merged the user under review, so that an account at another address counts for them.
func wasJoined(tx *rules.Tx, r *model.Review, now *model.Account) bool {
	before := model.Reviews.Get(tx.Draft.Base, r.ID)
	if before == nil {
		return false
	}
	was := model.AccountOf(tx.Draft.Base, before.User)
	return was != nil && was.SCIMID != now.SCIMID && now.Wanted != r.Address && now.Address != r.Address
}

func mailJoined(tx *rules.Tx, u *model.Account, to policy.Address) {
	then := "That record keeps the email that it had, so go on using that one. Your company's contact can help if you don't know it."
	if !tx.IsMember(u) {
		then = "That record gives no access at present. Your company's contact or the association can say why."
	}
	Mail(tx, to, u.UserID, "You are registered already", fmt.Sprintf("The association has a record of you already, and has joined your request for %s to it. %s", to, then))
}

func mailClosed(tx *rules.Tx, r *model.Review, why string) {
	Mail(tx, r.Address, r.User, "Your request was closed", fmt.Sprintf("Your request for %s no longer awaits approval. %s", r.Address, why),
		"If you think that this is a mistake, ask your company's contact or the association.")
}

func mailOutcome(tx *rules.Tx, u *model.Account, r *model.Review) {
	MailStanding(tx, u, u.Wanted)
	if u.Address != u.Wanted && u.Address != "" && r.State == model.Rejected {
		Mail(tx, u.Address, u.UserID, "Your new email was declined", fmt.Sprintf("The association declined %s as your email. You keep this one.", u.Wanted))
	}
}
