package client

import "testing"

func TestAServiceIsKnownByItsURL(t *testing.T) {
	aws := habits{removesByList: true, pagesByCursor: true}
	for base, want := range map[string]habits{
		"https://scim.us-east-1.amazonaws.com/tenant/scim/v2":     aws,
		"https://scim.cn-north-1.amazonaws.com.cn/tenant/scim/v2": aws,
		"https://x1.execute-api.us-east-1.amazonaws.com/scim/v2":  {},
		"https://API.slack.com/scim/v2":                           {maxUserName: 21, refusesAt: true},
		"https://git.example.org/api/scim/v2/application":         {removesByList: true},
		"https://wiki.example.org/scim/v2":                        {},
	} {
		if got := habitsOf(base); got != want {
			t.Errorf("%s has %+v, want %+v", base, got, want)
		}
	}
}

func TestAPersonIsFittedToTheService(t *testing.T) {
	c := &Client{habits: habits{maxUserName: 21, refusesAt: true}}
	want := Person{UserName: "01a2aa86-0000-7000-8000-000000000001", DisplayName: "ana@acme.example"}
	got := c.fit(want)
	if len(got.UserName) != 21 || got.DisplayName != "ana" || got.UserName == c.userName("01a2aa86-0000-7000-8000-000000000002") || c.userName("ana.ruiz") != "ana.ruiz" {
		t.Errorf("got %+v", got)
	}
	if edits := c.Edits(User{UserName: got.UserName, DisplayName: got.DisplayName, Active: new(flag(true))}, want); edits != nil {
		t.Errorf("the account still needs %+v", edits)
	}
}

func TestMissingNamesAreMadeOfWhatThereIs(t *testing.T) {
	for p, want := range map[Person][3]string{
		{DisplayName: "Ana María Ruiz"}:          {"Ana María Ruiz", "Ana María", "Ruiz"},
		{GivenName: "Ana", FamilyName: "de Sá"}:  {"Ana de Sá", "Ana", "de Sá"},
		{DisplayName: " ", Email: "ana@acme.io"}: {"ana", "ana", "ana"},
		{UserName: "u1"}:                         {"u1", "u1", "u1"},
	} {
		if got := p.named(); [3]string{got.DisplayName, got.GivenName, got.FamilyName} != want {
			t.Errorf("%+v became %+v", p, got)
		}
	}
}
