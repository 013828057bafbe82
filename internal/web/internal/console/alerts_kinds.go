package console

import (
	"cmp"
	"slices"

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
)

// gravity is how soon an alert needs an admin.
type gravity string

const (
	// urgent is for whatever may leave access with someone who should have none.
	urgent gravity = "urgent"
	soon   gravity = "soon"
	notice gravity = "notice"
)

func (g gravity) rank() int { return slices.Index([]gravity{urgent, soon, notice}, g) }

type alertKind struct {
	gravity gravity
	name    string
}

var alertKinds = map[model.AlertKind]alertKind{
	query.AlertDeactivationFailed:         {urgent, "Leavers may still have access"},
	query.AlertRemovalFailed:              {urgent, "People may still be in a group"},
	query.AlertLookupFailed:               {urgent, "Leavers may have been missed"},
	query.AlertTokenRefused:               {urgent, "A revoked secret is in use"},
	people.AlertSpareReactivated:          {urgent, "A spare account is active again"},
	selfservice.AlertSecretsExposed:       {urgent, "A former contact has secrets"},
	roster.AlertRestored:                  {urgent, "A backup was restored"},
	dirreport.AlertUnavailable:            {urgent, "The directory can't be written"},
	dirreport.AlertEntriesRefused:         {urgent, "Some directory entries can't be written"},
	dirreport.AlertReconcileStopped:       {urgent, "The directory was not repaired"},
	dirreport.AlertLockRefused:            {urgent, "Former members can't be locked in the directory"},
	dirreport.AlertTargetUnavailable:      {urgent, "A service can't be written"},
	dirreport.AlertTargetRefused:          {urgent, "A service refuses some users or groups"},
	dirreport.AlertTargetReconcileStopped: {urgent, "A service was not repaired"},
	companies.AlertBounces:                {soon, "Mail is bouncing"},
	provision.AlertNotAdopted:             {soon, "Released users are about to be deactivated"},
	access.AlertLimitReached:              {soon, "A limit is reached"},
	provision.AlertCreateSurge:            {soon, "Many new users at once"},
	provision.AlertDeactivationSurge:      {soon, "Many deactivations at once"},
	query.AlertUpdateRefused:              {soon, "An update was refused"},
	feed.AlertDeliveryFailing:             {soon, "Notifications are failing"},
	feed.AlertNoticesLost:                 {soon, "Webhooks were lost"},
	selfservice.AlertNoContact:            {soon, "A company has no contact left"},
	companies.AlertTermLapsed:             {soon, "Memberships have lapsed"},
	confirmations.AlertOverdue:            {soon, "A company hasn't confirmed its users"},
	access.AlertTokenExpiring:             {soon, "A token is about to expire"},
	dirreport.AlertPasswordRefused:        {soon, "Members can't set their passwords"},
	dirreport.AlertTargetGroupMissing:     {soon, "A service's group is gone"},
	companies.AlertNewDomain:              {notice, "A new domain is in use"},
	companies.AlertApplication:            {notice, "An application waits"},
	imports.AlertRowsPassedOver:           {notice, "An import passed over rows"},
	upgrade.AlertContactInvalid:           {notice, "A contact's email is invalid"},
	provision.AlertIssuerProposed:         {notice, "A company proposes an issuer"},
	companies.AlertTermEnding:             {notice, "Memberships are ending"},
	selfservice.AlertSeatsWait:            {notice, "Seats wait for an answer"},
	dirreport.AlertAddressDropped:         {notice, "An email is left out of the directory"},
}

func kindOf(kind model.AlertKind) alertKind {
	return cmp.Or(alertKinds[kind], alertKind{soon, "Alert"})
}

func alertName(kind model.AlertKind) string { return kindOf(kind).name }
