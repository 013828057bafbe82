package feed

import (
	"fmt"
	"maps"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

// The types of notice.
const (
	// NoticeReviewOpened means that a review was opened. It has `review`, `state`, `verdict`, `reason`, `user`, `email`, `company` and
	// `connection`.
	NoticeReviewOpened model.NoticeType = "review.opened"
	// NoticeReviewClosed means that a review was decided or settled. It has the fields of `review.opened`.
	NoticeReviewClosed model.NoticeType = "review.closed"
	// NoticeUserRefused means that policy has refused a connection an address for the first time. It has `verdict`, `reason`, `email`,
	// `company` and `connection`, and `user` for an update.
	NoticeUserRefused model.NoticeType = "user.refused"
	// NoticeMemberJoined means that someone became a member, for any cause. It has `user`, `email`, `kind`, `company`, `connection`,
	// `username`, `name`, `groups` and `committees`.
	NoticeMemberJoined model.NoticeType = "member.joined"
	// NoticeMemberChanged means that a member's address, name, username, company or kind changed. It has the fields of
	// `member.joined`.
	NoticeMemberChanged model.NoticeType = "member.changed"
	// NoticeMemberLeft means that someone stopped being a member, for any cause. It has `user`, `kind`, `company`, `connection`, and
	// the last `email` that they had.
	NoticeMemberLeft model.NoticeType = "member.left"
	// NoticeGroupChanged means that members joined or left a group, or it was renamed. A large change comes in several. It has
	// `group`, `connection`, `joined`, `left` and `was`.
	NoticeGroupChanged model.NoticeType = "group.changed"
	// NoticeGroupDeleted means that a group was deleted. It has `group` and `connection`.
	NoticeGroupDeleted model.NoticeType = "group.deleted"
	// NoticeCommitteeChanged means that members joined or left a committee. It has `committee`, `joined` and `left`.
	NoticeCommitteeChanged model.NoticeType = "committee.changed"
	// NoticeAlertRaised means that an alert was raised. It has `alert`, `alert_kind`, `company`, `connection`, `domain` and `message`.
	NoticeAlertRaised model.NoticeType = "alert.raised"
	// NoticeAlertEnded means that an alert ended. It has the fields of `alert.raised`.
	NoticeAlertEnded model.NoticeType = "alert.ended"
	// NoticeTest means that an admin asked for a test. It is sent whichever types the receiver takes.
	NoticeTest model.NoticeType = "test"
)

// NoticeTypes returns those that a webhook can take.
func NoticeTypes() []model.NoticeType {
	return []model.NoticeType{
		NoticeReviewOpened, NoticeReviewClosed, NoticeUserRefused,
		NoticeMemberJoined, NoticeMemberChanged, NoticeMemberLeft, NoticeGroupChanged, NoticeGroupDeleted, NoticeCommitteeChanged,
		NoticeAlertRaised, NoticeAlertEnded,
	}
}

// maxNotices is how many webhooks wait for one receiver. Further ones are dropped.
//
// It bounds the memory that an outage can take.
const maxNotices = 200_000

// Announce queues a webhook for each thing that the draft changed, so that the change and its notice are committed together.
func Announce(tx *rules.Tx) {
	open := channels(tx.View)
	if !open.HasWebhooks() {
		return
	}
	var all []model.Delivery
	tell := func(user string, n model.Notice) { all = append(all, model.Delivery{User: user, Notice: &n}) }
	announceMembers(tx, tell)
	announceGroups(tx, tell)
	announceCommittees(tx, tell)
	announceReviews(tx, tell)
	announceAlerts(tx, tell)
	for channel, wanted := range open.Webhooks() {
		room, lost := maxNotices-DeliveriesOf(tx.View, channel).Len(), 0
		for _, d := range all {
			switch d.Channel = channel; {
			case !slices.Contains(wanted, d.Notice.Type):
			case room > 0:
				enqueue(tx, d)
				room--
			default:
				lost++
			}
		}
		if lost > 0 {
			tx.RaiseAlert(model.Alert{
				Kind: AlertNoticesLost, Subject: string(channel), Count: lost,
				Message: fmt.Sprintf("The outbox of the %s was full, so some will never be sent. Have the receiver read the present state from the API.", channel),
			})
		}
	}
}

func announceMembers(tx *rules.Tx, tell func(string, model.Notice)) {
	base := query.View{Reader: tx.Draft.Base}
	for before, after := range rules.ChangedUsers(tx.Draft) {
		about := func(t model.NoticeType, u *model.Account) {
			tell(u.UserID, model.Notice{Type: t, Company: u.Company, Connection: u.Connection, Kind: u.Kind})
		}
		switch was, is := base.IsReportedMember(before), tx.IsMember(after); {
		case is && !was:
			about(NoticeMemberJoined, after)
		case was && !is:
			about(NoticeMemberLeft, before)
		case is && memberChanged(tx, before, after):
			about(NoticeMemberChanged, after)
		}
	}
}

// announceGroups has one notice for each group, however many members it gained or lost, so that a large one delays no leaver's.
func announceGroups(tx *rules.Tx, tell func(string, model.Notice)) {
	notices := map[string]*model.Notice{}
	of := func(g *model.Group) *model.Notice {
		if notices[g.ID] == nil {
			notices[g.ID] = &model.Notice{Type: NoticeGroupChanged, Connection: g.Connection, Group: g.Label()}
		}
		return notices[g.ID]
	}
	for before, after := range model.Groups.Changed(tx.Draft) {
		if after == nil {
			of(before).Type = NoticeGroupDeleted
		} else if before != nil && before.Label() != after.Label() {
			of(after).Was = before.Label()
		}
	}
	for before, after := range model.GroupMembers.Changed(tx.Draft) {
		seat := query.Either(before, after)
		switch g, u := model.Groups.Get(tx, seat.Group), model.Accounts.Get(tx, seat.Account); {
		case g == nil || !tx.IsMember(u):
		case before == nil:
			of(g).Joined = append(of(g).Joined, u.UserID)
		case after == nil:
			of(g).Left = append(of(g).Left, u.UserID)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(notices)) {
		tell("", *notices[id])
	}
}

func announceCommittees(tx *rules.Tx, tell func(string, model.Notice)) {
	var n model.Notice
	moves := movesIn(tx.Draft)
	for i, m := range moves {
		if m.joins {
			n.Joined = append(n.Joined, m.user)
		} else {
			n.Left = append(n.Left, m.user)
		}
		if i == len(moves)-1 || moves[i+1].committee != m.committee {
			n.Type, n.Committee = NoticeCommitteeChanged, m.committee
			tell("", n)
			n = model.Notice{}
		}
	}
}

func announceReviews(tx *rules.Tx, tell func(string, model.Notice)) {
	for before, after := range model.Reviews.Changed(tx.Draft) {
		r := query.Either(before, after)
		n := model.Notice{Type: NoticeReviewOpened, Company: r.Company, Connection: r.Connection, Review: r.ID, State: r.State, Outcome: r.Outcome}
		was, is := before != nil && before.State == model.Open, after != nil && after.State == model.Open
		if was {
			n.Type = NoticeReviewClosed
		}
		if after == nil { // its user was erased
			n.State = model.Settled
		}
		if was != is {
			tell(r.User, n)
		}
	}
	for before, r := range model.Refusals.Changed(tx.Draft) {
		if before == nil {
			tell(r.User, model.Notice{
				Type: NoticeUserRefused, Company: r.Company, Connection: r.Connection, Refusal: r.Key(),
				Outcome: policy.Outcome{Verdict: policy.Reject, Reason: r.Reason},
			})
		}
	}
}

func announceAlerts(tx *rules.Tx, tell func(string, model.Notice)) {
	for before, after := range model.Alerts.Changed(tx.Draft) {
		a := query.Either(before, after)
		n := model.Notice{Type: NoticeAlertRaised, Company: a.Company, Connection: a.Connection, Alert: a.ID, AlertKind: a.Kind, Domain: a.Domain}
		if after == nil {
			n.Type = NoticeAlertEnded
		}
		// A receiver's own trouble would reach it only when it is over.
		if (before == nil || after == nil) && (a.Kind != AlertDeliveryFailing || a.Subject == string(model.ByMail)) {
			tell("", n)
		}
	}
}
