package api_test

import "testing"

func TestForwardAuthGoesByCommittee(t *testing.T) {
	t.Parallel()
	admin := newSite(t)
	idp := admin.acme()
	ann := admin.Push(idp, "ann@example.com")
	admin.Push(idp, "bo@example.com")
	s := admin.as(admin.Token("portal", gateway))
	for _, slug := range []string{"legal", "board", "other"} {
		admin.do("POST /committees", `{"slug":"`+slug+`","name":"The `+slug+`"}`).is(201)
	}
	admin.do("PUT /committees/legal/members/"+ann, "").is(200, `{"state":"counts","role":"member","company":"acme"}`)
	admin.do("PUT /committees/board/members/"+ann, `{"role":"chair"}`).is(200, `{"role":"chair"}`)
	told := func(email, want string) {
		t.Helper()
		// An empty header is sent too, to replace one that the client made up.
		if got := s.do("GET /auth", "", addressHeader, email).is(200).Header()["X-Member-Committees"]; len(got) != 1 || got[0] != want {
			t.Errorf("%s: X-Member-Committees is %q, want %q", email, got, want)
		}
	}
	told("ann@example.com", "board,legal")
	told("bo@example.com", "")
	s.do("GET /membership?email=ann@example.com", "").is(200, `{"committees":["board","legal"]}`)
	for query, status := range map[string]int{
		"committee=board": 200, "committee=other&committee=legal": 200, "committee=board&company=acme": 200,
		"committee=other": 403, "committee=unknown": 403, "committee=": 403, "committee": 403, "committees=board": 403,
		"committee=board&company=globex": 403, "group=board": 403,
	} {
		s.do("GET /auth?"+query, "", addressHeader, "ann@example.com").is(status)
		s.do("GET /auth?"+query, "", addressHeader, "bo@example.com").is(403)
	}

	admin.do("DELETE /committees/board", "").is(204)
	s.do("GET /auth?committee=board", "", addressHeader, "ann@example.com").is(403)
	told("ann@example.com", "legal")
	admin.do("DELETE /committees/legal/members/"+ann, "").is(204)
	s.do("GET /auth?committee=legal", "", addressHeader, "ann@example.com").is(403)
	told("ann@example.com", "")
}
