package console

import (
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/people"
)

func checkPage(v *visit) error {
	if err := v.s.Require(access.ReadRoster); err != nil {
		return err
	}
	var answer *people.Answer
	if email := v.query("email"); email != "" {
		a, err := people.Check(v.s, people.Question{Email: email, Company: v.query("company")})
		if err != nil {
			return err
		}
		answer = &a
	}
	return v.show("check", "Check an email", answer)
}
