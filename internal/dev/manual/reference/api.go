package reference

import (
	"fmt"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dev/manual/page"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func (w writer) spec() *openapi3.T {
	spec, err := openapi3.NewLoader().LoadFromData(w.send("", "GET "+api.Prefix+"/openapi.json", "").Body.Bytes())
	if err != nil {
		w.Fatal(err)
	}
	return spec
}

func (w writer) routes() {
	spec := w.spec()
	w.Text(spec.Info.Description)
	w.Text("A server has all this as OpenAPI " + spec.OpenAPI + " at " + page.Code(api.Prefix+"/openapi.json") + ".")
	w.Section("Roles")
	w.Table("Role | Meaning", w.OfType("model.Role"))

	w.Section("Errors", "An error is a [Problem](objects.md#problem).")
	var codes [][]string
	for _, row := range w.OfType("query.Code") {
		if status := api.StatusOf(query.Code(strings.Trim(row[0], "`"))); status != 0 {
			codes = append(codes, []string{row[0], fmt.Sprint(status), row[1]})
		}
	}
	slices.SortStableFunc(codes, func(a, b []string) int { return strings.Compare(a[1], b[1]) })
	w.Table("`code` | Status | Meaning", codes)
	w.Table("`remedy` | To go on", w.OfType("query.Remedy"))

	var requests []string
	var rows [][]string
	operations := map[string]*openapi3.Operation{}
	for _, path := range slices.Sorted(maps.Keys(spec.Paths.Map())) {
		for _, method := range methods {
			if o := spec.Paths.Value(path).GetOperation(method); o != nil {
				request, role := method+" "+strings.TrimPrefix(path, api.Prefix), "none"
				if given, ok := o.Extensions["x-role"].(string); ok {
					role = given
				}
				requests, operations[request] = append(requests, request), o
				rows = append(rows, []string{page.Code(request), role, "[" + o.Summary + "](#" + page.Anchor(request) + ")"})
			}
		}
	}
	w.Section("Routes", "Each path starts with "+page.Code(api.Prefix)+".")
	w.Table("Route | Role | Does", rows)
	for _, request := range requests {
		w.Text("### " + request)
		w.operation(operations[request])
	}
}

var methods = []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete}

func (w writer) operation(o *openapi3.Operation) {
	w.Text(strings.TrimSpace(o.Summary + ". " + o.Description))
	var rows [][]string
	for _, p := range o.Parameters {
		if p := p.Value; p.In != "path" {
			rows = append(rows, []string{page.Code(p.Name), p.In, typeOf(p.Schema) + required(p.Required), page.Capital(p.Description)})
		}
	}
	if o.RequestBody != nil {
		if body := o.RequestBody.Value.Content["application/json"]; body != nil {
			for _, row := range fieldsOf(body.Schema.Value, ", required") {
				rows = append(rows, slices.Insert(row, 1, "body"))
			}
		}
	}
	w.Table("Name | In | Type | Meaning", rows)
	for _, status := range slices.Sorted(maps.Keys(o.Responses.Map())) {
		if status[0] != '2' {
			continue
		}
		answer, with := o.Responses.Value(status).Value, ""
		if body := answer.Content["application/json"]; body != nil {
			with = " with " + typeOf(body.Schema)
		} else if len(answer.Content) > 0 {
			with = " with " + page.Code(slices.Sorted(maps.Keys(answer.Content))...)
		}
		w.Text("Answers " + status + with + ".")
		rows = nil
		for _, name := range slices.Sorted(maps.Keys(answer.Headers)) {
			rows = append(rows, []string{page.Code(name), page.Capital(answer.Headers[name].Value.Description)})
		}
		w.Table("Header | Holds", rows)
	}
}

func required(is bool) string {
	if is {
		return ", required"
	}
	return ""
}

// fieldsOf returns the name, type and description of each field. The mark follows the type of one that must be there.
func fieldsOf(s *openapi3.Schema, mark string) (rows [][]string) {
	for _, name := range slices.Sorted(maps.Keys(s.Properties)) {
		f := s.Properties[name]
		kind := typeOf(f)
		if slices.Contains(s.Required, name) {
			kind += mark
		}
		rows = append(rows, []string{page.Code(name), kind, page.Capital(f.Value.Description)})
	}
	return rows
}

func typeOf(ref *openapi3.SchemaRef) string {
	var parts []string
	switch s := ref.Value; {
	case ref.Ref != "":
		return "[" + path.Base(ref.Ref) + "](objects.md#" + page.Anchor(path.Base(ref.Ref)) + ")"
	case s.AllOf != nil || s.OneOf != nil:
		for _, one := range slices.Concat(s.AllOf, s.OneOf) {
			parts = append(parts, typeOf(one))
		}
		return strings.Join(parts, " or ")
	case s.Enum != nil:
		return page.Code(s.Enum...)
	case s.Items != nil:
		return "list of " + typeOf(s.Items)
	case len(s.Properties) > 0:
		for _, row := range fieldsOf(s, "") {
			parts = append(parts, row[0]+": "+row[1])
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case s.Format == "date-time":
		return "time"
	default:
		return strings.Join(s.Type.Slice(), "")
	}
}

func (w writer) objects() {
	w.Text("These are what [the routes](api.md#routes) take and answer.")
	schemas := w.spec().Components.Schemas
	for _, name := range slices.Sorted(maps.Keys(schemas)) {
		w.Section(name)
		w.Table("Field | Type | Meaning", fieldsOf(schemas[name].Value, ", always there"))
	}
}
