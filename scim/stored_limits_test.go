package scim_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/engine"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func (c *client) restartWith(change func(*access.Options)) {
	change(&c.Options)
	c.Restart()
	c.mount(0)
}

func (c *client) limitAlerts() (subjects []string) {
	for _, a := range c.Alerts() {
		if a.Kind == access.AlertLimitReached {
			subjects = append(subjects, a.Subject)
		}
	}
	return subjects
}

func TestPastALimitOnWhatIsStored(t *testing.T) {
	post := func(path, body string) func(*client, string, string) answer {
		return func(c *client, _, _ string) answer { return c.post(path, body) }
	}
	for name, test := range map[string]struct {
		setting string
		limits  model.Limits
		more    func(c *client, ana, group string) answer
	}{
		"users":        {"users", model.Limits{Usage: model.Usage{Users: 1}}, post("/Users", person("cy@acme.example"))},
		"not admitted": {"unadmitted", model.Limits{Usage: model.Usage{Pending: 1}}, post("/Users", person("cy@else.example"))},
		"groups":       {"groups", model.Limits{Usage: model.Usage{Groups: 1}}, post("/Groups", `{"displayName":"more"}`)},
		"bytes": {"memory_mib", model.Limits{Usage: model.Usage{Bytes: 1}}, func(c *client, ana, _ string) answer {
			return c.patch("/Users/"+ana, op("add", "title", `"Longer than before"`))
		}},
		"seats": {"seats", model.Limits{Usage: model.Usage{Seats: 1}}, func(c *client, ana, _ string) answer {
			return c.post("/Groups", `{"displayName":"more","members":`+values(ana)+`}`)
		}},
		"a user's groups": {"values", model.Limits{Values: 1}, func(c *client, ana, _ string) answer {
			return c.post("/Groups", `{"displayName":"more","members":`+values(ana)+`}`)
		}},
		"roles": {"values", model.Limits{Values: 1}, func(c *client, ana, _ string) answer {
			return c.patch("/Users/"+ana, op("add", "roles", values("c")))
		}},
		"emails":    {"values", model.Limits{Values: 10}, post("/Users", `{"userName":"cy","emails":`+values("a@acme.example", "b@acme.example")+`}`)},
		"namesakes": {"namesakes", model.Limits{Namesakes: 1}, post("/Users", person("ana+2@acme.example"))},
		"past addresses": {"values", model.Limits{Values: 2}, func(c *client, ana, _ string) answer {
			c.patch("/Users/"+ana, op("replace", "emails", values("a1@acme.example"))).want(200)
			return c.patch("/Users/"+ana, op("replace", "emails", values("a2@acme.example")), op("replace", "userName", `"a2"`))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := newClient(t)
			path, ana := c.addUser("ana@acme.example")
			heldPath, held := c.addUser("bo@else.example")
			c.patch(path, op("add", "roles", values("a", "b")), op("add", "title", `"Short"`)).want(200)
			group, id := c.addGroup("all", ana, held)
			c.restartWith(func(o *access.Options) { o.Limits = test.limits })

			test.more(c, ana, id).wantError(400, "invalidValue", "limits."+test.setting)
			if got := c.limitAlerts(); !slices.Equal(got, []string{"acme/" + test.setting}) {
				t.Errorf("the alerts are about %q", got)
			}
			// What is stored stays and can be changed, losses apply, and another connection has limits of its own.
			c.patch(path, op("replace", "title", `"Brief"`)).want(200, "title", "Brief")
			c.patch(group, op("remove", "members", values(ana))).want(204)
			c.get(group).want(200, "members/0/value", held)
			c.patch(path, op("replace", "active", "false"), op("add", "roles", values("x", "y", "z"))).want(200)
			c.wantState(ana, query.UserInactive, "")
			c.delete(heldPath).want(204)
			if test.limits.Bytes == 0 {
				c.as(c.Connection("globex", "globex")).addUser("ana@globex.example")
			}

			c.Advance(25 * time.Hour)
			if err := roster.Tidy(t.Context(), c.Roster); err != nil || c.limitAlerts() != nil {
				t.Errorf("a day later the alerts are about %q (%v)", c.limitAlerts(), err)
			}
		})
	}
}

func TestALargeGroupChangesInParts(t *testing.T) {
	c := newClient(t)
	c.restartWith(func(o *access.Options) { o.Part, o.Limits.Seats = 2, 8 })
	var ids []string
	for i := range 9 {
		_, id := c.addUser(fmt.Sprintf("u%d@acme.example", i))
		ids = append(ids, id)
	}
	var commits []string
	c.Engine.Observe(func(r engine.Report) {
		seats := model.UsageOf(c.Engine.Latest(), "acme").Seats
		commits = append(commits, fmt.Sprint(seats))
		for _, e := range r.Events {
			if _, counts, ok := strings.Cut(e.Detail, ": "); ok {
				commits = append(commits, "("+counts+")")
			}
		}
	})
	expect := func(group, want string, members ...string) {
		t.Helper()
		var got []string
		for seat := range model.MembersOf(c.State(), strings.TrimPrefix(group, "/Groups/")).All() {
			got = append(got, seat.Account)
		}
		if strings.Join(commits, " ") != want || !slices.Equal(got, members) {
			t.Errorf("the commits left seats and events %q, want %s, and the members are %q, want %q", commits, want, got, members)
		}
		commits = nil
	}
	body := func(members ...string) string { return `{"displayName":"all","members":` + values(members...) + `}` }
	group, _ := c.addGroup("all", ids[:5]...)
	expect(group, "2 (5 added, 0 removed) 4 5", ids[:5]...)
	c.put(group, body(ids[3:8]...)).want(200)
	expect(group, "3 (3 added, 3 removed) 2 4 5", ids[3:8]...)
	c.put(group, body(ids[3:8]...)).want(200)
	c.put(group, body(ids...)).wantError(400, "invalidValue", "limits.seats")
	c.with("If-Match", `W/"1"`).put(group, body(ids[:5]...)).want(412)
	c.post("/Groups", body(ids[:3]...)).want(409)
	expect(group, "5 5", ids[3:8]...) // two alerts: of the limit, and of removals that were refused for their version

	c.delete(group).want(204)
	c.get("/Users/"+ids[7]).want(200, "groups", "")
	if err := c.Roster.Sweep(t.Context()); err != nil {
		t.Fatal(err)
	}
	expect(group, "3 1 0")
}

func TestWhatAConnectionCannotMakeGrow(t *testing.T) {
	c := newClient(t)
	long := strings.Repeat("é", 3000)
	id := c.post("/Users", `{"userName":"ana@acme.example","displayName":"`+long+`"}`).want(201).at("id")
	group, _ := c.addGroup("all", id)
	c.get(group).want(200, "members/0/display", long[:256])
	c.patch(group, op("replace", "displayName", `"`+long+`"`)).wantError(400, "invalidValue", "limit of 4096 bytes")

	c.restartWith(func(o *access.Options) { o.Limits.Bytes = 1 })
	c.patch("/Users/"+id, op("replace", "active", "false")).want(200)
	c.patch("/Users/"+id, op("replace", "active", "true")).wantError(400, "invalidValue", "limits.memory_mib")
}
