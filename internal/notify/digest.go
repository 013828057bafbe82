package notify

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/policy"
)

// oneLine makes text that others wrote unable to pass for a line of ours.
func oneLine(s string, limit int) string {
	runes := []rune(strings.Join(strings.FieldsFunc(s, func(r rune) bool {
		return unicode.IsSpace(r) || unicode.In(r, unicode.Cc, unicode.Bidi_Control)
	}), " "))
	if len(runes) > limit {
		return string(runes[:limit]) + "…"
	}
	return string(runes)
}

// text is the body of a mail in the making.
type text struct{ strings.Builder }

func (t *text) line(format string, args ...any) { fmt.Fprintf(t, format+"\n", args...) }

func (t *text) andMore(n int) {
	if n > 0 {
		t.line("… and %d more.", n)
	}
}

var verdictWords = map[policy.Verdict]string{policy.Hold: "held", policy.Flag: "flagged", policy.Reject: "refused"}

func (t *text) people(s *feed.Summary) {
	for _, p := range s.People {
		who := cmp.Or(oneLine(p.Email, 100), "(no email)")
		if p.Name != "" && p.Name != p.Email {
			who += ` "` + oneLine(p.Name, 80) + `"`
		}
		if s.Company == nil && p.Company != "" {
			who += " of " + oneLine(p.Company, 200)
		}
		standing := verdictWords[p.Verdict]
		if p.New {
			standing += ", new"
		}
		t.line("- %s (%s)\n  %s", who, standing, oneLine(p.Why, 300))
		if p.Remedy != "" {
			t.line("  %s", p.Remedy)
		}
	}
	t.andMore(s.Held + s.Flagged + s.Refused - len(s.People))
}

// tally returns "1 alert, 3 held", leaving out what there is none of.
func tally(s *feed.Summary) string {
	var parts []string
	add := func(n int, what string) {
		if n > 0 {
			parts = append(parts, fmt.Sprint(n, " ", what))
		}
	}
	if s.OpenAlerts == 1 {
		add(1, "alert")
	} else {
		add(s.OpenAlerts, "alerts")
	}
	add(s.Held, "held")
	add(s.Flagged, "flagged")
	add(s.Refused, "refused")
	return strings.Join(parts, ", ")
}

func writeDigest(s *feed.Summary, publicURL string) *model.Letter {
	if s.Company != nil {
		return writeToContact(s)
	}
	var t text
	if s.Alerts != nil {
		t.line("Alerts\n")
		for _, a := range s.Alerts {
			t.line("- %s", oneLine(a.Message, 600))
		}
		t.andMore(s.OpenAlerts - len(s.Alerts))
		t.line("")
	}
	if s.People != nil {
		t.line("Users\n")
		t.people(s)
		t.line("\nA held email is not in effect until you approve it. A flagged one is in effect until you reject it. Whoever was refused must be sent again by their identity provider.\n")
	}
	if publicURL == "" {
		t.line(`Decide in the console, or see "memberbridge review list" and "memberbridge alert list".`)
	}
	return &model.Letter{Subject: "Membership needs your attention: " + tally(s), Body: t.String()}
}

func writeToContact(s *feed.Summary) *model.Letter {
	var t text
	name := oneLine(s.Company.Name, 200)
	t.line("These emails of users at %s are not in effect. Your identity provider may show the users as provisioned all the same.\n", name)
	t.people(s)
	domains := make([]string, len(s.Domains))
	for i, d := range s.Domains {
		domains[i] = string(d)
	}
	t.line("\nYour accepted domains: %s\n", cmp.Or(strings.Join(domains, ", "), "none"))
	return &model.Letter{Subject: fmt.Sprintf("Users of %s who are not accepted: %s", name, tally(s)), Body: t.String()}
}
