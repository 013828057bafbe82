package selfservice

import (
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/selfservice"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

func signupPage(v *visit) error {
	choices, pick := v.public.Choices()
	return v.show("signup", "Sign up", struct {
		Pick    bool
		Choices []selfservice.Choice
	}{pick, choices})
}

// sent is the page that follows every form that may have mailed a link.
type sent struct {
	selfservice.Forecast
	Email string
	// If is the condition under which there is a mail, where there is one.
	If string
}

func (v *visit) showSent(s sent, err error) error {
	if err != nil {
		return err
	}
	s.Email = v.field("email")
	return v.show("sent", "Check your mail", s)
}

func signUp(v *visit) error {
	forecast, err := v.public.SignUp(v.ctx(), selfservice.Signup{Name: v.field("name"), Email: v.field("email"), Company: v.field("company")})
	return v.showSent(sent{Forecast: forecast}, err)
}

func applyPage(v *visit) error { return v.show("apply", "Apply for your company", nil) }

func apply(v *visit) error {
	return v.showSent(sent{}, v.public.Apply(v.ctx(), selfservice.ApplicationInput{
		Company: v.field("company"), Domains: page.Domains(v.field("domains")),
		Name: v.field("name"), Email: v.field("email"), Message: v.field("message"),
	}))
}

func askForOwnPagePage(v *visit) error { return v.show("me", "Your membership", nil) }

func askForOwnPage(v *visit) error {
	return v.showSent(sent{If: "is known here"}, v.public.AskForOwnPage(v.ctx(), v.field("email")))
}

var linkTitles = map[model.LinkPurpose]string{
	model.ToSignUp:        "Confirm your signup",
	model.ToJoin:          "Accept the invitation",
	model.ToApply:         "Confirm the application",
	model.ToOwnPage:       "Your membership",
	model.ToChangeAddress: "Confirm your new email",
	model.ToPortal:        "Your company's portal",
}

// linkPage changes nothing: only its button does.
func linkPage(v *visit) error {
	info, err := v.public.Link(v.g.Param("secret"))
	if err != nil {
		return err
	}
	return v.show("link", linkTitles[info.Purpose], info)
}

func followLink(v *visit) error {
	result, err := v.public.Follow(v.ctx(), v.g.Param("secret"), v.field("portal"))
	if err != nil {
		return err
	}
	switch result.Purpose {
	case model.ToPortal:
		v.site.SetCookie(v.g, passCookie, result.Pass, selfservice.PortalStay)
		return v.redirect(model.PortalPath + "/")
	case model.ToApply:
		return v.show("applied", "Your application awaits approval", result.Proofs)
	}
	return goToOwnPage(v, result)
}
