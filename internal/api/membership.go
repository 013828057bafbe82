package api

import (
	"encoding/json"
	"net/http"
	"net/url"
	"reflect"
	"strconv"
	"strings"
	"sync"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/policy"
)

func init() {
	// Gateways ask this at every login or request, so it goes without handle's reflection.
	routes = append(routes, &route{
		op:     op{id: "getMembership", summary: "Ask whether someone is a member", role: gateway, status: http.StatusOK},
		method: http.MethodGet, path: "/membership", query: reflect.TypeFor[people.Who](),
		amend: func(d *document, o *operation) {
			o.Responses["200"].Content = content(mediaJSON, &schema{OneOf: []*schema{
				d.schema(reflect.TypeFor[Member]()),
				{Type: "object", Required: []string{"member"}, Properties: map[string]*schema{"member": {Type: "boolean", Enum: []any{false}}}, Additional: false},
			}})
		},
		serve: (*Server).membership,
	})
	handle("GET /companies/{slug}/members", op{id: "listMembers", summary: "List a company's members, oldest first", role: gateway, paged: true},
		func(c *call, _ none) (List[Member], error) {
			return paged(memberOf)(people.CompanyMembers(c.Session, c.param("slug"), c.page))
		})
	handle("GET /discover", op{id: "discover", summary: "Say which IdP logs in the people at an address's domain", role: gateway},
		func(c *call, q DiscoverQuery) (d Discovery, err error) {
			found, err := people.Discover(c.Session, q.Email)
			if found != nil {
				d = Discovery{found.Name, found.Issuer}
			}
			return d, err
		})
	explain("getMembership", "Name the user by `email`, by `user` with their id or username, or by `connection` with `external_id`. All that you give must "+
		"be true of one user. Encode the values, since a bare `+` is a space.\n\n"+
		"Anyone else gets 200 and `{\"member\": false}`, with no reason. So does a query that names nobody, or has an unknown, empty, "+
		"malformed or repeated parameter. The only errors are 401 for a bad token, and 503 from a node without its database.")
	explain("discover", "The answer is `{}` for a domain without an IdP. It is the same for members and strangers.")
}

// DiscoverQuery is what a visitor typed.
type DiscoverQuery struct {
	Email string `json:"email" doc:"only its domain counts"`
}

// Discovery is empty if the domain has no IdP of its own.
type Discovery struct {
	Connection string `json:"connection,omitempty"`
	Issuer     string `json:"issuer,omitempty"`
}

// Member is what a gateway is told of a member.
type Member struct {
	Member     bool           `json:"member"`
	User       string         `json:"user"`
	Username   string         `json:"username" doc:"permanent, and the uid in the directory"`
	Name       string         `json:"name" doc:"their whole name, or empty"`
	Email      policy.Address `json:"email" doc:"the address in effect, or empty"`
	Kind       model.Kind     `json:"kind"`
	Company    string         `json:"company" doc:"its slug, or empty"`
	Groups     []string       `json:"groups" doc:"each as connection:name"`
	Committees []string       `json:"committees" doc:"the slugs of those that they sit on"`
}

func memberOf(m *people.Member) Member {
	return Member{true, m.UserID, m.Username, m.Profile.Name, m.Address, m.Kind, m.Company, m.Groups, m.Committees}
}

// appendJSON appends what encoding/json would write, without its reflection.
func (m Member) appendJSON(dst []byte) []byte {
	dst = strconv.AppendBool(append(dst, `{"member":`...), m.Member)
	dst = appendString(append(dst, `,"user":`...), m.User)
	dst = appendString(append(dst, `,"username":`...), m.Username)
	dst = appendString(append(dst, `,"name":`...), m.Name)
	dst = appendString(append(dst, `,"email":`...), string(m.Email))
	dst = appendString(append(dst, `,"kind":`...), string(m.Kind))
	dst = appendString(append(dst, `,"company":`...), m.Company)
	dst = appendStrings(append(dst, `,"groups":`...), m.Groups)
	dst = appendStrings(append(dst, `,"committees":`...), m.Committees)
	return append(dst, "}\n"...)
}

func appendStrings(dst []byte, texts []string) []byte {
	dst = append(dst, '[')
	for i, text := range texts {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendString(dst, text)
	}
	return append(dst, ']')
}

func appendString(dst []byte, text string) []byte {
	for _, c := range []byte(text) {
		if c < ' ' || c > '~' || c == '"' || c == '\\' || c == '<' || c == '>' || c == '&' {
			quoted, _ := json.Marshal(text) // a string always encodes
			return append(dst, quoted...)
		}
	}
	return append(append(append(dst, '"'), text...), '"')
}

var answers = sync.Pool{New: func() any { return new([]byte) }}

var notMember = []byte(`{"member":false}` + "\n")

func (s *Server) membership(g *gin.Context) {
	switch m, err := s.lookUp(g); {
	case err != nil:
		writeProblem(g, err)
	case m != nil:
		buffer := answers.Get().(*[]byte)
		*buffer = memberOf(m).appendJSON((*buffer)[:0])
		g.Writer.Header()["Content-Type"] = jsonType
		_, _ = g.Writer.Write(*buffer)
		answers.Put(buffer)
	default:
		g.Writer.Header()["Content-Type"] = jsonType
		_, _ = g.Writer.Write(notMember)
	}
}

// lookUp returns the member whom a request's query names, or nil.
func (s *Server) lookUp(g *gin.Context) (*people.Member, error) {
	session, err := s.signIn(g)
	if err != nil {
		return nil, err
	}
	return people.FindMember(session, readWho(g.Request.URL.RawQuery))
}

// readWho names nobody if a value is empty, repeated or badly escaped, or a
// parameter unknown: to ignore a misspelled condition would let too many in.
func readWho(query string) (who people.Who) {
	for pair := range strings.SplitSeq(query, "&") {
		name, escaped, _ := strings.Cut(pair, "=")
		var field *string
		switch name {
		case "email":
			field = &who.Email
		case "user":
			field = &who.User
		case "connection":
			field = &who.Connection
		case "external_id":
			field = &who.ExternalID
		case "issuer":
			field = &who.Issuer
		default:
			if pair == "" {
				continue
			}
			return people.Who{}
		}
		value, _ := url.QueryUnescape(escaped) // empty on an error
		if value == "" || *field != "" {
			return people.Who{}
		}
		*field = value
	}
	return who
}
