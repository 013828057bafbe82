package api_test

import "testing"

func TestANullClearsACompanysTerms(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.Push(s.acme(), "ann@example.com")
	s.do("PATCH /companies/acme", `{"member_until":"2020-01-31","tier":"gold","external_id":"M-1","cap":5,"policy":{"level":"never","moderate_signups":true}}`).
		is(200, `{"status":"suspended","lapsed":true,"member_until":"2020-01-31","tier":"gold","external_id":"M-1","policy":{"level":"never","moderate_signups":true}}`)
	s.member("ann@example.com", false)

	s.do("PATCH /companies/acme", `{"tier":null}`).is(200, `{"tier":null,"member_until":"2020-01-31","external_id":"M-1","policy":{"level":"never"}}`)
	s.do("PATCH /companies/acme", `{"policy":{"on_mismatch":"flag"}}`).is(200, `{"policy":{"level":null,"on_mismatch":"flag","moderate_signups":null}}`)
	s.do("PATCH /companies/acme", `{"policy":null,"external_id": null}`).is(200, `{"policy":null,"external_id":null,"member_until":"2020-01-31"}`)
	s.do("PATCH /companies/acme", `{"member_until":null}`).is(200, `{"status":"active","lapsed":null,"member_until":null,"lapses_at":null,"cap":5}`)
	s.member("ann@example.com", true)
}

func TestTheLastDayOfTheCalendarIsATerm(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.acme()
	s.do("PATCH /companies/acme", `{"member_until":"12/31/9999"}`).is(200, `{"status":"active","member_until":"9999-12-31"}`)
	s.do("GET /companies", "").is(200, `{"items":[{"lapses_at":"9999-12-31T00:00:00Z"}]}`)
	s.do("POST /tokens", `{"name":"far","role":"gateway","expires":"9999-12-31T23:59:59-05:00"}`).fails(422, "too far off")
}
