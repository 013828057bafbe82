package roster

import (
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/entries"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
)

// followers run after every command, in this order. Each sees what those
// before it changed, so the ones that report changes come last.
var followers = []rules.Follower{
	selfservice.FollowContacts,
	selfservice.ClearRevokedSecrets,
	feed.BriefNewContacts,
	selfservice.CloseAnsweredApplications,
	provision.ClearResolvedMisses,
	people.WatchSpareAccounts,
	companies.FollowNewDomains,
	feed.TellOutcomes,
	access.EndLeaversLogins,
	selfservice.WelcomeMembers,
	entries.FollowUsers,
	companies.TellOfTerms,
	confirmations.Follow,
	selfservice.MailConfirmations,
	committees.Follow,
	selfservice.TellOfSeats,
	feed.RecordSittings,
	feed.MarkDirty,
	feed.LogChanges,
	feed.RecordTenures,
	feed.Announce,
}
