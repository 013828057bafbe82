package api

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/committees"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/confirmations"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
	"github.com/memberbridge/memberbridge/policy"
)

// schema is the part of OpenAPI's Schema Object that the wire types need.
type schema struct {
	Ref         string             `json:"$ref,omitempty"`
	Type        string             `json:"type,omitempty"`
	Format      string             `json:"format,omitempty"`
	Description string             `json:"description,omitempty"`
	Nullable    bool               `json:"nullable,omitempty"`
	Enum        []any              `json:"enum,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	// Additional is nil, false or a schema.
	Additional any       `json:"additionalProperties,omitempty"`
	AllOf      []*schema `json:"allOf,omitempty"`
	OneOf      []*schema `json:"oneOf,omitempty"`

	of reflect.Type
}

// enums has the sets of values that are closed. Reasons and kinds of alert grow, so they are not here.
var enums = [][]any{
	{policy.LevelNever, policy.LevelSignup, policy.LevelUser, policy.LevelAdmin},
	{policy.Accept, policy.Flag, policy.Hold, policy.Reject},
	{model.Representative, model.Individual, model.Staff, model.Administrator, model.Nonmember},
	{model.Applied, model.Active, model.Suspended, model.Former},
	{model.Open, model.Approved, model.Rejected, model.Settled},
	{admin, reviewer, gateway},
	{query.UserMember, query.UserHeld, query.UserRejected, query.UserInactive, query.UserSuspended, query.UserNonmember},
	{model.UsernamesByID, model.UsernamesReadable},
	{model.AsMember, model.AsChair},
	{query.SeatCounts, query.SeatDormant, query.SeatAwaitsChair, query.SeatAwaitsContact},
	{model.Awaited, model.Answered, model.Enforced, model.Withdrawn},
	{policy.OfAssociation, policy.OfCompany},
	{query.DayFirst, query.MonthFirst},
	{provision.Release, provision.Deactivate},
	{dirreport.Pass, dirreport.Warn, dirreport.Fail},
	{dirreport.Matched, dirreport.Created, dirreport.Doubtful},
	{dirreport.Add, dirreport.Update, dirreport.Remove},
	each(slices.Sorted(maps.Keys(statuses)), func(c query.Code) any { return c }),
}

// Values returns all that the field can be, or nil if that is not a closed set.
func (f Field) Values() []any { return enumOf(f.Type()) }

func enumOf(t reflect.Type) []any {
	for _, values := range enums {
		if reflect.TypeOf(values[0]) == t {
			return values
		}
	}
	return nil
}

// schema describes how encoding/json writes a type. A named struct becomes a component.
func (d *document) schema(t reflect.Type) *schema {
	t = indirect(t)
	s := &schema{Type: jsonTypes[t.Kind()], Enum: enumOf(t), of: t}
	switch {
	case t == timeType:
		s.Type, s.Format = "string", "date-time"
	case t == reflect.TypeFor[json.RawMessage]():
		s.Type = "object"
	case t.Kind() == reflect.Slice:
		s.Items = d.schema(t.Elem())
	case t.Kind() == reflect.Map:
		s.Additional = d.schema(t.Elem())
	case t.Kind() == reflect.Struct:
		return d.component(s)
	case s.Type == "":
		panic(fmt.Sprintf("api: %v has no schema", t))
	}
	return s
}

// componentNames has the types whose own name says too little outside their package.
var componentNames = map[reflect.Type]string{
	reflect.TypeFor[companies.Change]():      "CompanyChange",
	reflect.TypeFor[people.Change]():         "UserChange",
	reflect.TypeFor[people.Merger]():         "UserMerger",
	reflect.TypeFor[committees.Change]():     "CommitteeChange",
	reflect.TypeFor[confirmations.Request](): "ConfirmationRequest",
	reflect.TypeFor[policy.Override]():       "CompanyPolicy",
	reflect.TypeFor[policy.Applied]():        "AppliedPolicy",
	reflect.TypeFor[reports.Line]():          "StoryLine",
}

func (d *document) component(s *schema) *schema {
	name := cmp.Or(componentNames[s.of], s.of.Name())
	if name == "" || name == "none" || strings.Contains(name, "[") {
		return d.withProperties(s)
	}
	if s.of.PkgPath() == reflect.TypeFor[dirreport.Status]().PkgPath() {
		name = "LDAP" + name
	}
	switch known := d.Components.Schemas[name]; {
	case known == nil:
		d.Components.Schemas[name] = s
		d.withProperties(s)
	case known.of != s.of:
		panic(fmt.Sprintf("api: %v and %v have one name", known.of, s.of))
	}
	return &schema{Ref: "#/components/schemas/" + name}
}

func (d *document) withProperties(s *schema) *schema {
	s.Properties = map[string]*schema{}
	for _, f := range fieldsOf(s.of) {
		property := d.schema(f.Type())
		if property.Ref != "" && (f.Doc != "" || f.Clears) {
			property = &schema{AllOf: []*schema{property}} // a reference can have no siblings
		}
		property.Description, property.Nullable = f.Doc, f.Clears
		s.Properties[f.Name] = property
		if !f.Optional {
			s.Required = append(s.Required, f.Name)
		}
	}
	return s
}
