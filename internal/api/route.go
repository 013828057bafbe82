package api

import (
	"cmp"
	"encoding/json"
	"net/http"
	"reflect"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
)

const (
	mediaJSON = "application/json"
	// MediaProblem is the type of every error.
	MediaProblem = "application/problem+json"
)

// The roles, for short.
const (
	gateway  = model.RoleGateway
	reviewer = model.RoleReviewer
	admin    = model.RoleAdmin
)

// op describes a route.
type op struct {
	// id names the operation for generated clients. It never changes.
	id      string
	summary string
	// role is the least that the roster lets through. It is stated here for the
	// document, and a test holds it to what the roster does.
	role model.Role
	// status is that of success: by default 200, or 204 for an answer of none.
	status int
	// dryRun lets ?dry_run=true run the handler inside Rehearse, and ?seal= inside Confirm.
	dryRun bool
	// paged has ?cursor= and ?limit= read into call.page.
	paged bool
	// progress says that the handler calls call.progress.
	progress bool
	// inQuery has a POST take its input in the query.
	inQuery bool
	// uploads has the media types of a body that the handler reads itself, with call.body.
	uploads []string
	// downloads has the media types of a handler that returns a download.
	downloads []string
}

// shared returns the parts of a call that take the query parameters which many routes have.
func (o op) shared(c *call) (targets []any) {
	if o.dryRun {
		targets = append(targets, &c.dry)
	}
	if o.paged {
		targets = append(targets, &c.page)
	}
	return targets
}

// route is a line of the table.
type route struct {
	op
	method, path string
	anyMethod    bool
	// query, body and answer are nil where the route has none.
	query, body, answer reflect.Type
	// preview is the type of a dry run's answer, and line that of a line of progress.
	preview, line reflect.Type
	// amend finishes the description of a route that its types don't tell in full.
	amend func(*document, *operation)
	serve func(*Server, *gin.Context)
}

// routes is filled by init functions, and only read afterwards.
var routes []*route

// none is the input or the answer of a handler that has none.
type none struct{}

func typeOrNil[T any]() reflect.Type {
	if t := reflect.TypeFor[T](); t != reflect.TypeFor[none]() {
		return t
	}
	return nil
}

// handle adds a route, such as "GET /companies/{slug}". In is read from the
// query for GET, DELETE and an upload, and otherwise from a JSON body. Out is
// sent as JSON, unless it is none or a download.
func handle[In, Out any](pattern string, o op, handler func(*call, In) (Out, error)) {
	r := &route{op: o, answer: typeOrNil[Out](), preview: reflect.TypeFor[DryRun[Out]](), line: reflect.TypeFor[Line[Out]]()}
	r.method, r.path, _ = strings.Cut(pattern, " ")
	inQuery := o.inQuery || r.method == http.MethodGet || r.method == http.MethodDelete || o.uploads != nil
	if inQuery {
		r.query = typeOrNil[In]()
	} else {
		r.body = typeOrNil[In]()
	}
	if r.answer == nil {
		r.status = cmp.Or(r.status, http.StatusNoContent)
	}
	r.status = cmp.Or(r.status, http.StatusOK)

	read := func(c *call) (in In, err error) {
		targets := o.shared(c)
		var body any = &in
		if inQuery {
			targets, body = append(targets, &in), &none{}
		}
		if err = readQuery(c.gin.Request.URL.RawQuery, targets...); err == nil && o.uploads == nil {
			err = readBody(c.gin, body)
		}
		return in, err
	}
	r.serve = func(s *Server, g *gin.Context) {
		c := &call{ctx: g.Request.Context(), server: s, gin: g}
		var err error
		if c.Session, err = s.signIn(g); err != nil {
			c.fail(err)
			return
		}
		switch in, err := read(c); {
		case err != nil:
			c.fail(cmp.Or(c.Require(access.PermissionsOf(o.role)...), err)) // mending the input would be in vain
		case c.dry.DryRun:
			out, err := preview(c, in, handler)
			c.finish(http.StatusOK, out, err)
		case c.dry.Seal != "":
			out, err := sealed(c, in, handler)
			c.finish(r.status, out, err)
		default:
			out, err := handler(c, in)
			c.finish(r.status, out, err)
		}
	}
	routes = append(routes, r)
}

// finish sends what a handler returned.
func (c *call) finish(status int, out any, err error) {
	file, isFile := out.(download)
	switch {
	case err != nil:
		c.fail(err)
	case isFile:
		c.send(file)
	case c.streaming:
		c.line(Line[any]{Result: &out})
	case out == any(none{}):
		c.gin.Status(status)
	default:
		writeJSON(c.gin, status, jsonType, out)
	}
}

func (c *call) fail(err error) {
	if c.streaming {
		c.line(Line[any]{Problem: problemFor(c.gin, err)})
		return
	}
	writeProblem(c.gin, err)
}

func writeJSON(g *gin.Context, status int, media []string, value any) {
	g.Writer.Header()["Content-Type"] = media
	g.Status(status)
	// The encoder writes nothing until it has encoded all.
	if err := json.NewEncoder(g.Writer).Encode(value); err != nil && !g.Writer.Written() {
		writeProblem(g, err)
	}
}
