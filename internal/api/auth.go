package api

import (
	"net/http"
	"net/url"
	"reflect"
	"strconv"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

const (
	addressHeader = "X-Auth-Request-Email"
	issuerHeader  = "X-Auth-Request-Issuer"
	// maxNameHeader is the length of `X-Member-Name`, in bytes before it is escaped.
	maxNameHeader = 150
	// maxGroupsHeader is the bytes in `X-Member-Groups` and `X-Member-Committees` together. The conditions `group=` and `committee=`
	// see them all.
	//
	// It keeps the answer within the 4 KiB that nginx has for headers by default.
	maxGroupsHeader = 3000
)

// allMethods has every method of IANA's registry that reaches a handler, and
// PURGE. Some gateways ask with the method of the request that they guard.
var allMethods = strings.Fields(`GET HEAD POST PUT PATCH DELETE OPTIONS TRACE CONNECT QUERY PURGE
	ACL BASELINE-CONTROL BIND CHECKIN CHECKOUT COPY LABEL LINK LOCK MERGE MKACTIVITY MKCALENDAR MKCOL MKREDIRECTREF MKWORKSPACE
	MOVE ORDERPATCH PROPFIND PROPPATCH REBIND REPORT SEARCH UNBIND UNCHECKOUT UNLINK UNLOCK UPDATE UPDATEREDIRECTREF VERSION-CONTROL`)

func init() {
	routes = append(routes, &route{
		op:     op{id: "forwardAuth", summary: "Forward auth: 200 for a member, and otherwise 403. Any method does the same", role: gateway, status: http.StatusOK},
		method: http.MethodGet, path: "/auth", anyMethod: true, query: reflect.TypeFor[gate](),
		amend: func(_ *document, o *operation) {
			text := &schema{Type: "string"}
			o.Parameters = append(o.Parameters, parameter{Name: addressHeader, In: "header", Required: true, Schema: text, Description: "the address that logged in"},
				parameter{Name: issuerHeader, In: "header", Schema: text, Description: "the IdP that did the login"})
			o.Responses["200"].Headers = map[string]header{
				"X-Member-User":           {"their id", text},
				"X-Member-Username":       {"their username", text},
				"X-Member-Name":           {"their name, percent-encoded", text},
				"X-Member-Email":          {"the address in effect", text},
				"X-Member-Kind":           {"their kind", text},
				"X-Member-Company":        {"its slug, or empty", text},
				"X-Member-Groups":         {"each as connection:name and percent-encoded, with commas between", text},
				"X-Member-Committees":     {"their slugs, with commas between", text},
				"X-Member-Groups-Omitted": {"how many groups and committees did not fit", &schema{Type: "integer"}},
			}
		},
		serve: (*Server).forwardAuth,
	})
	explain("forwardAuth", "A bad token gets 401, and a node without its database 503. Anything unclear gets 403, such as a missing or repeated header or "+
		"an unknown or empty parameter. Each `X-Member-` header is sent even if it is empty. The methods are those in IANA's registry, "+
		"and `PURGE`. `connection` also fits a user whom it released and nobody has adopted.")
}

// gate is what a gateway asks of a member beyond being one.
type gate struct {
	Companies  []string `json:"company,omitempty" doc:"they must be of one of these companies"`
	Groups     []string `json:"group,omitempty" doc:"they must be in one of these groups, each as connection:name"`
	Committees []string `json:"committee,omitempty" doc:"they must sit on one of these committees"`
	Connection string   `json:"connection,omitempty" doc:"the connection that must be theirs"`
}

func (s *Server) forwardAuth(g *gin.Context) {
	m, err := s.admit(g)
	if err != nil {
		writeProblem(g, err)
		return
	}
	// An empty header is sent too, so that it replaces one that the client made up.
	committees, unlisted := listHeader(m.Committees, maxGroupsHeader/2)
	groups, omitted := listHeader(m.Groups, maxGroupsHeader-len(committees))
	// The values share one allocation.
	h, values := g.Writer.Header(), []string{m.UserID, m.Username, nameHeader(m.Profile.Name), string(m.Address), string(m.Kind), m.Company, groups, committees, strconv.Itoa(omitted + unlisted)}
	for i, name := range [...]string{"X-Member-User", "X-Member-Username", "X-Member-Name", "X-Member-Email", "X-Member-Kind", "X-Member-Company", "X-Member-Groups", "X-Member-Committees", "X-Member-Groups-Omitted"} {
		h[name] = values[i : i+1 : i+1]
	}
	g.Status(http.StatusOK)
}

var errNotAdmitted = refusal(query.ErrForbidden, "this address is not that of a member who may come in here")

// admit returns a member or an error. A request that is unclear gets 403,
// because gateways take any other status for a fault of their own.
func (s *Server) admit(g *gin.Context) (*people.Member, error) {
	session, err := s.signIn(g)
	if err != nil {
		return nil, err
	}
	var q gate
	if err := readQuery(g.Request.URL.RawQuery, &q); err != nil {
		return nil, refusal(query.ErrForbidden, "%v", err)
	}
	addresses := g.Request.Header[addressHeader]
	if len(addresses) != 1 || addresses[0] == "" {
		return nil, refusal(query.ErrForbidden, "the gateway must send one address, in one %s header", addressHeader)
	}
	if len(g.Request.Header[issuerHeader]) > 1 {
		return nil, refusal(query.ErrForbidden, "the gateway must send no more than one %s header", issuerHeader)
	}
	who := people.Who{Email: addresses[0], Connection: q.Connection, Issuer: g.GetHeader(issuerHeader)}
	m, err := people.Admits(session, who, query.Gate{Companies: q.Companies, Groups: q.Groups, Committees: q.Committees})
	if m == nil && err == nil {
		return nil, errNotAdmitted
	}
	return m, err
}

// nameHeader cuts a long name, since gateways have little room for headers. It escapes a plus too, which some decoders take for a space.
func nameHeader(name string) string {
	return strings.ReplaceAll(url.QueryEscape(strings.ToValidUTF8(name[:min(len(name), maxNameHeader)], "")), "+", "%20")
}

// listHeader lists as many names as fit. An IdP chooses those of groups, so they
// are escaped: a comma in one must not make two.
func listHeader(names []string, room int) (value string, omitted int) {
	var fit []string
	size := 0
	for _, label := range names {
		escaped := url.PathEscape(label)
		if size+len(escaped) > room {
			omitted++
			continue
		}
		fit, size = append(fit, escaped), size+len(escaped)+1
	}
	return strings.Join(fit, ","), omitted
}
