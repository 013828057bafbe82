package feed

import (
	"cmp"
	"strings"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// Occasion is why a mail goes to its reader, and where they can act on it.
type Occasion struct {
	// Why goes on from "You get this mail".
	Why string
	// Page is a route. It is empty if the letter has a link, or no page is of use to the reader.
	Page string
	// Action says what the page or the link is for.
	Action string
}

var linkOccasions = map[model.LinkPurpose]Occasion{
	model.ToSignUp:        {Why: "because someone entered your email in the signup form", Action: "Confirm your signup"},
	model.ToApply:         {Why: "because someone entered your email in a company's application", Action: "Confirm the application"},
	model.ToOwnPage:       {Why: "because someone asked for the link to your membership page", Action: "Open your page"},
	model.ToPortal:        {Why: "because someone asked for your link to the portal", Action: "Open the portal"},
	model.ToChangeAddress: {Why: "because someone gave your email as a user's new one", Action: "Confirm your new email"},
	model.ToJoin:          {Why: "because a member company's contact entered your email", Action: "See the invitation"},
	model.ToSetPassword:   {Why: "because someone asked to set your password", Action: "Choose a password"},
	model.ToWelcome:       {Why: "because you have become a member", Action: "Choose a password"},
	model.ToChair:         {Why: "as the chair of a committee", Action: "Open your committees"},
	model.ToConfirm:       {Action: "Confirm your company's users"},
}

// pageActions has what a page is for, by the first part of its route.
var pageActions = map[string]string{
	model.PortalPath: "Open your company's portal", model.OwnPath: "See your membership", model.PasswordPath: "Set your password",
	model.ApplyPath: "Apply again", model.ChairPath: "Open your committees", model.ConfirmPath: "Confirm your company's users",
	model.ConsolePath: "Open the console",
}

// occasionOf fills in what a mail leaves unsaid from what its reader is to the association now.
func occasionOf(v query.View, m Message, canMail bool) Occasion {
	o := readerOf(v, m)
	if o.Page != model.ConsolePath+"/" && (!canMail || !v.Policy().SignupForm) {
		o.Page = ""
	}
	if letter := m.Letter; letter != nil {
		o.Why, o.Page = cmp.Or(letter.Why, o.Why), cmp.Or(letter.Page, o.Page)
		if l := model.Links.Get(v, letter.Link); l != nil {
			known := linkOccasions[l.Purpose]
			return Occasion{Why: cmp.Or(letter.Why, known.Why, o.Why), Action: cmp.Or(known.Action, "Open the link")}
		}
	}
	first, _, _ := strings.Cut(strings.TrimPrefix(o.Page, "/"), "/")
	o.Action = cmp.Or(pageActions["/"+first], "Open the page")
	return o
}

func readerOf(v query.View, m Message) Occasion {
	switch {
	case m.Digest != nil && m.Digest.Company == "":
		return Occasion{Why: "as an admin of the association", Page: model.ConsolePath + "/"}
	case m.Digest != nil:
		return Occasion{Why: "as a contact of " + v.CompanyName(m.Digest.Company), Page: model.PortalPath + "/attention"}
	case m.User != "":
		o := Occasion{Why: "because it is about your membership"}
		if query.Exists(v.AccountsAt(m.Address, "")) { // a former email opens no page
			o.Page = model.OwnPath
		}
		return o
	}
	var names []string
	for _, c := range v.CompaniesByName(func(c *model.Company) bool { return query.SpeaksFor(c, m.Address) }) {
		names = append(names, c.Name)
	}
	if names == nil {
		return Occasion{Why: "because your email was given to the association"}
	}
	return Occasion{Why: "as a contact of " + strings.Join(names, " and "), Page: model.PortalPath + "/"}
}
