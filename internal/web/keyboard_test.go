package web_test

import (
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/browser"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// tabTo presses Tab until the control whose name starts so has the focus, which must be seen.
func tabTo(t *testing.T, tab *browser.Tab, name string) {
	t.Helper()
	for range 60 {
		tab.Keys("\t")
		focused := browser.Eval[string](tab, `((e) => e === document.body ? "" : (e.ariaLabel ?? (e.labels?.[0] ?? e).textContent).trim())(document.activeElement)`)
		if !strings.HasPrefix(focused, name) {
			continue
		}
		if browser.Eval[string](tab, `getComputedStyle(document.activeElement).outlineStyle`) == "none" {
			t.Errorf("%q doesn't show that it has the focus", name)
		}
		return
	}
	t.Fatalf("Tab doesn't reach %q", name)
}

func TestFindingAndSuspendingByKeyboard(t *testing.T) {
	s := withTessera(t)
	uma := s.addUser("Uma Patel", "uma@tessera.example")
	tab := s.tab(rostertest.AdminToken)
	tabTo(t, tab, "Find a user")
	tab.FollowKeys("patel uma\r")
	for _, name := range []string{"Uma Patel", "Suspend", "Suspend"} {
		tabTo(t, tab, "Skip to the content")
		tab.Keys("\r")
		tabTo(t, tab, name)
		tab.FollowKeys("\r")
	}
	s.expectState(query.UserSuspended, uma)
}

func TestAContactDeactivatesByKeyboard(t *testing.T) {
	o := newPostOffice(t)
	o.addTessera()
	uma := o.addUser("Uma Patel", "uma@tessera.example")
	tab := browser.Open(t)
	tab.Resize(360, 740)
	tab.Go(o.URL + "/portal/")
	tabTo(t, tab, "Your email")
	tab.FollowKeys("office@tessera.example\r")
	tab.Go(o.mail("office@tessera.example", "portal").Link())
	for _, name := range []string{"Open the portal", "Uma Patel", "Deactivate", "Deactivate"} {
		tabTo(t, tab, name)
		tab.FollowKeys("\r")
	}
	tab.Expect("their access has ended")
	tab.Back()
	tab.Expect("Uma Patel Deactivated")
	o.expectState(query.UserInactive, uma)
}
