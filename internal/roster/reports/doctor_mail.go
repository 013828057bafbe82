package reports

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// FindingNoName means that mail is on, and `association_name` is not set.
const FindingNoName FindingKind = "no_association_name"

func namelessMail(v query.View) []Finding {
	if open := model.OpenChannels.Get(v, model.ChannelsKey); open == nil || !open.Mail || v.Association().Name != "" {
		return nil
	}
	return []Finding{{Kind: FindingNoName, Message: "Mail is on, and the association's name is not set, so its readers may take it for phishing. Give the name in the settings, with a contact."}}
}
