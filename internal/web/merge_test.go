package web_test

import "testing"

func TestMergingUsers(t *testing.T) {
	s := newSite(t)
	s.Company("acme", "acme.example")
	s.Company("bolt", "bolt.example")
	acme, bolt := s.Connection("acme-idp", "acme"), s.Connection("bolt-idp", "bolt")
	v := s.admin().get("/policy/settings").press("Save", "usernames", "readable")
	old, hired := s.Push(acme, "ana.reyes@acme.example"), s.Push(bolt, "ana.reyes@bolt.example")

	v.get("/users/"+hired).expect("ana.reyes2").press("Preview the merge", "into", "ana.reyes@acme.example").expect("Which account shall count?")
	v.press("Preview the merge", "account", hired).expect("Nothing has changed yet", "the username ana.reyes,", "from bolt-idp")
	v.press("Merge the users").expect("Merged the users.", "ana.reyes@acme.example", "Accounts", "Emails each that")
	if u := s.User(hired); u.ID != old || u.Company != "bolt" {
		t.Fatalf("the survivor is %+v", u)
	}
	v.press("Have this one count").press("Switch accounts")
	if u := s.User(old); u.Company != "acme" {
		t.Fatalf("after the switch the user is %+v", u)
	}

	twin := s.Push(s.Connection("second-idp", "acme"), "ana.reyes@acme.example")
	s.reviewer().get("/duplicates").expect("Two identity providers").lacks("Not the same")
	v.get("/users/" + twin).follow("This may be the same as another user").press("Not the same").expect("No likely duplicates")
}
