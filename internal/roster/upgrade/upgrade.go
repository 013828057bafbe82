// Package upgrade does the part of a migration that takes the roster's rules. The store has converted
// the records by then. The installation says which schema they came from, and which rules have judged them.
//
// It writes accounts and history itself where it corrects how they are stored, since that must wake nobody.
package upgrade

import (
	"context"

	"github.com/memberbridge/memberbridge/internal/engine"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// A step is one commit, which also notes that it is done, so nodes may start together and any may crash.
type step struct {
	isDue func(*model.Installation) bool
	done  func(*model.Installation)
	plan  engine.Plan
}

var steps = []step{
	{func(i *model.Installation) bool { return i.UpgradeFrom == 1 }, func(i *model.Installation) { i.UpgradeFrom = 2 }, respell},
	{func(i *model.Installation) bool { return i.UpgradeFrom == 2 }, noteJudged, judgeAll(findContacts)},
	{func(i *model.Installation) bool { return i.Rules < rules.Version }, noteJudged, judgeAll(linkContacts)},
}

func noteJudged(i *model.Installation) { i.UpgradeFrom, i.Rules = 0, rules.Version }

// judgeAll is no news to anyone, so it has no followers that send mail or notices.
func judgeAll(contacts rules.Follower) engine.Plan {
	return rules.Planned(rules.SystemActor, []rules.Follower{contacts, feed.MarkDirty, feed.RecordTenures}, judgeEveryone)
}

// Finish carries out the steps that a database still needs.
func Finish(ctx context.Context, e *engine.Engine) error {
	for _, s := range steps {
		if !s.isDue(query.View{Reader: e.Latest()}.Installation()) {
			continue
		}
		_, err := e.Do(ctx, engine.Command{Lane: rules.SystemActor, Plan: func(d *model.Draft) error {
			installation := *query.View{Reader: d}.Installation()
			if !s.isDue(&installation) {
				return nil
			}
			s.done(&installation)
			model.Installations.Put(d, &installation)
			return s.plan(d)
		}})
		if err != nil {
			return err
		}
	}
	return nil
}

// judgeEveryone stores the verdicts of the present rules, so that judging again changes nothing. It lets nobody in:
// the earlier rules may have had other grounds for a hold or a rejection, and an admin may be relying on it.
func judgeEveryone(tx *rules.Tx) error {
	due := map[string]bool{} // whom an unfinished command had yet to judge
	for s := range model.Sweeps.All(tx) {
		for _, account := range s.Accounts {
			due[account] = true
		}
		for u := range model.WokenByName.Equal(tx, s.Name).All() {
			due[u.SCIMID] = true
		}
	}
	for stored := range model.Accounts.All(tx.Draft.Base) {
		if stored.Active && !due[stored.SCIMID] && (stored.Admission == model.Pending || stored.Address != stored.Wanted) {
			keepWaiting(tx, stored)
		}
	}
	tx.WakeEveryone()
	return nil
}

// keepWaiting makes an account's hold or rejection last, if judging would end it.
func keepWaiting(tx *rules.Tx, stored *model.Account) {
	u, judged := *stored, *stored
	rules.NewTx(tx.Draft.Base.Draft(tx.Draft.Instant), tx.Actor).Judge(&judged, rules.ByCircumstance)
	getsIn := judged.Address != u.Address || u.Admission == model.Pending && judged.Admission != model.Pending
	// Of all the reasons, moderated alone rests on no fact that could lapse.
	lasting := policy.Outcome{Verdict: policy.Hold, Reason: policy.Moderated}
	switch r := tx.ReviewAbout(&u, u.Wanted); {
	case query.IsDeclined(&u) && !query.IsDeclined(&judged):
		d := *query.DecisionOn(&u, u.Wanted)
		if d.Reason = lasting.Reason; tx.IsBarred(&u, u.Wanted) {
			d.Reason = policy.Barred
		}
		rules.RecordDecision(&u, d)
		model.Accounts.Put(tx.Draft, &u)
	case !getsIn:
	case r != nil && r.Verdict == policy.Hold && r.Reason != policy.UnlistedDomain && judged.Company == u.Company:
		tx.AskAdmin(&u, r.Outcome)
	default:
		if u.Company != judged.Company {
			u.Company = judged.Company
			rules.Unadmit(&u)
			tx.SaveAccount(&u)
		}
		tx.AskAdmin(&u, lasting)
	}
}
