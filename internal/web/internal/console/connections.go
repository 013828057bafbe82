package console

import (
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/web/internal/guard"
)

func connectionsPage(v *visit) error {
	found, err := v.connections()
	if err != nil {
		return err
	}
	return v.show("connections", "Connections", found)
}

// connections returns those that the request searches for.
func (v *visit) connections() (listing[provision.ConnectionInfo], error) {
	all, err := gather(func(p query.Paging) (query.Page[provision.ConnectionInfo], error) {
		return provision.Connections(v.ctx(), v.s, "", p)
	})
	all = slices.DeleteFunc(all, func(c provision.ConnectionInfo) bool {
		return !query.Matches(provision.Health(v.query("state")), c.Health)
	})
	return searched(v, all, "connection", func(c provision.ConnectionInfo) []string { return []string{c.Name, v.s.View.CompanyName(c.Company)} }), err
}

func newConnectionPage(v *visit) error { return v.adminPage("connection_new", "Add a connection") }

func addConnection(v *visit) error {
	in := provision.ConnectionInput{Name: v.field("name")}
	switch v.field("serves") {
	case "shared":
		in.Companies = v.form["companies"]
	case "association":
		in.Kind = model.Kind(v.field("kind"))
	default:
		in.Company = v.field("company")
	}
	// Left empty, either would make a connection that is shared by all companies.
	if v.field("serves") != "shared" && in.Company == "" && in.Kind == "" {
		if err := v.s.Require(access.ManageConnections); err != nil {
			return err
		}
		return invalid("Choose the company whose users this connection sends.")
	}
	secrets, err := provision.AddConnection(v.ctx(), v.s, in)
	if err != nil {
		return err
	}
	return v.showSecrets(in.Name, secrets, false)
}

// showSecrets answers the form itself, since a redirect would need the secrets to be kept somewhere.
func (v *visit) showSecrets(name string, secrets provision.Secrets, rotated bool) error {
	return v.show("secrets", "Set up "+name, struct {
		provision.Secrets
		Name      string
		Rotated   bool
		Endpoints guard.Endpoints
	}{secrets, name, rotated, v.Site.Endpoints(v.g.Request)})
}

func connectionRoute(name string) string { return "/connections/" + name }

// showConnection shows one tab of the connection in the request's path. The template finds the tab's own data as .D.Tab.
func (v *visit) showConnection(template string, tab func(name string) (any, error)) error {
	c, err := provision.Connection(v.ctx(), v.s, v.g.Param("name"))
	if err != nil {
		return err
	}
	data, err := tab(c.Name)
	if err != nil {
		return err
	}
	return v.show(template, c.Name, struct {
		provision.ConnectionInfo
		Tab any
	}{c, data})
}

func connectionPage(v *visit) error {
	return v.showConnection("connection", func(string) (any, error) { return v.Site.Endpoints(v.g.Request), nil })
}

func requestsPage(v *visit) error {
	return v.showConnection("connection_requests", func(name string) (any, error) {
		requests, err := provision.Requests(v.ctx(), v.s, name)
		if v.query("show") == "failed" {
			requests = slices.DeleteFunc(requests, func(r model.Request) bool { return !r.Failed() })
		}
		shown, p := pageOf(v, connectionRoute(name)+"/requests", requests, "request")
		return struct {
			Requests []model.Request
			Pager    pager
		}{shown, p}, err
	})
}

func refusalsPage(v *visit) error {
	return v.showConnection("connection_refusals", func(name string) (any, error) {
		all, err := gather(func(p query.Paging) (query.Page[provision.RefusalInfo], error) {
			return provision.Refusals(v.s, name, p)
		})
		return searched(v, all, "refusal", func(r provision.RefusalInfo) []string { return []string{r.Email, r.UserName} }), err
	})
}

func groupsPage(v *visit) error {
	return v.showConnection("connection_groups", func(name string) (any, error) {
		all, err := gather(func(p query.Paging) (query.Page[people.GroupInfo], error) { return people.Groups(v.s, name, p) })
		return searched(v, all, "group", func(g people.GroupInfo) []string { return []string{g.Name} }), err
	})
}

func deleteGroup(v *visit) error {
	back := connectionRoute(v.g.Param("name")) + "/groups"
	return v.confirm(&question{
		Title: "Delete this group?", Lead: "Its users stay members, and lose whatever a gateway gives to the group.",
		Button: "Delete the group", Danger: true, NoUsers: true, Back: back,
		do:   func(s *access.Session) error { return people.DeleteGroup(v.ctx(), s, v.field("group")) },
		then: func() error { return v.done(back, "Deleted the group.") },
	})
}

func setIssuer(v *visit) error {
	name, issuer := v.g.Param("name"), v.field("issuer")
	q := &question{
		Title: "Set the issuer of " + name + "?", Lead: "Its users can then log in only through " + issuer + ", which can log in nobody else.",
		Button: "Set the issuer", NoUsers: true, Back: connectionRoute(name),
		then: func() error { return v.done(connectionRoute(name), "Changed the issuer of %s.", name) },
	}
	if issuer == "" {
		q.Title, q.Button, q.Danger = "Remove the issuer of "+name+"?", "Remove the issuer", true
		q.Lead = "Any provider that your gateway trusts, and that no connection names, can then log its users in."
	}
	q.do = func(s *access.Session) error {
		tokens, err := provision.EditConnection(v.ctx(), s, name, provision.ConnectionChange{Issuer: &issuer})
		for _, token := range tokens {
			q.Cautions = append(q.Cautions, "This is the first issuer. The gateway with the token “"+token+"” will refuse everyone, unless it says which provider did each login.")
		}
		return err
	}
	return v.confirm(q)
}

func rotateSecrets(v *visit) error {
	secrets, err := provision.Rotate(v.ctx(), v.s, v.g.Param("name"))
	if err != nil {
		return err
	}
	return v.showSecrets(v.g.Param("name"), secrets, true)
}

func redoRotation(v *visit) error {
	name := v.g.Param("name")
	var secrets provision.Secrets
	return v.confirm(&question{
		Title:  "Replace the new secrets of " + name + "?",
		Lead:   "The newer set stops working, and the older goes on. If the identity provider has the newer one already, its requests fail until it gets these.",
		Button: "Replace the new secrets", Danger: true, NoUsers: true, Back: connectionRoute(name),
		do: func(s *access.Session) (err error) {
			secrets, err = provision.RedoRotation(v.ctx(), s, name)
			return err
		},
		then: func() error { return v.showSecrets(name, secrets, true) },
	})
}

func finishRotation(v *visit) error {
	name := v.g.Param("name")
	return v.confirm(&question{
		Title:  "Revoke the old secrets of " + name + "?",
		Lead:   "Do this once the identity provider has the new ones. If it still uses the old, its requests will fail, deactivations too.",
		Button: "Revoke the old secrets", Danger: true, NoUsers: true, Back: connectionRoute(name),
		do:   func(s *access.Session) error { return provision.FinishRotation(v.ctx(), s, name) },
		then: func() error { return v.done(connectionRoute(name), "The old secrets no longer work.") },
	})
}

func retireConnection(v *visit) error {
	name, how := v.g.Param("name"), provision.Retirement(v.field("users"))
	lead := "Its secrets stop working. Its users keep their access and groups, and nothing deactivates a leaver until another connection takes them over. Those whom it has not sent 30 days after its first push are deactivated."
	if how == provision.Deactivate {
		lead = "Its secrets stop working, its groups are deleted, and its users are deactivated unless another connection has sent them too."
	}
	return v.confirm(&question{
		Title: "Retire " + name + "?", Lead: lead, Button: "Retire the connection", Danger: true, Back: connectionRoute(name),
		do:   func(s *access.Session) error { return failure(provision.Retire(v.ctx(), s, name, how)) },
		then: func() error { return v.done(connectionRoute(name), "Retired %s.", name) },
	})
}
