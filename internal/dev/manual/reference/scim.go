package reference

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dev/manual/page"
)

const (
	scimPath  = "/scim/v2"
	scimUser  = `{"userName":"ana@idp.example","title":"Engineer","emails":[{"value":"ana@idp.example","primary":true}]}`
	scimGroup = `{"displayName":"Staff","members":[{"value":"USER"}]}`

	patchUser, patchGroup = "PATCH /Users/USER", "PATCH /Groups/GROUP"
	putUser, putGroup     = "PUT /Users/USER", "PUT /Groups/GROUP"
)

// An example is a request, and the attribute of the user, or the group's members, to show afterwards.
// The body of a PATCH is its operations.
type example struct{ what, request, body, shows string }

var losses = []example{
	{"A deactivation, spelled loosely", patchUser, `{"op":"replace","path":"active","value":"no"}`, "active"},
	{"Beside a faulty operation", patchUser, `{"op":"replace","path":"active","value":false},{"op":"move"}`, "active"},
	{"In JSON with a stray comma", patchUser, `{"op":"replace","value":{"active":0,}}`, "active"},
	{"Under a URN of SCIM 1.1", patchUser, `{"op":"replace","path":"urn:scim:schemas:core:1.0:active","value":false}`, "active"},
	{"Of two that disagree, the last counts", patchUser, `{"op":"replace","path":"active","value":false},{"op":"replace","path":"active","value":true}`, "active"},
	{"A PUT without `userName` keeps its error, as Microsoft's tests require", putUser, `{"displayName":"Ana","active":false}`, "active"},
	{"In Bulk, after `failOnErrors`", "POST /Bulk", `{"failOnErrors":1,"Operations":[{"method":"POST","bulkId":"a","path":"/Users","data":{}},{"method":"DELETE","path":"/Users/USER"}]}`, "active"},
	{"A removal by filter", patchGroup, `{"op":"remove","path":"members[value eq \"USER\"]"}`, "members.value"},
	{"A removal by value", patchGroup, `{"op":"remove","path":"members","value":[{"value":"USER"}]}`, "members.value"},
	{"A removal of SCIM 1.1", putGroup, `{"displayName":"Staff","members":[{"value":"USER","operation":"delete"}]}`, "members.value"},
	{"A PUT without `members`", putGroup, `{"displayName":"Staff"}`, "members.value"},
	{"An unclear one", patchUser, `{"op":"replace","path":"enabled","value":false}`, "active"},
	{"With a stale version", patchUser + "\n" + `If-Match: W/"0"`, `{"op":"replace","path":"active","value":false}`, "active"},
}

var changes = []example{
	{"Case in an `op` or a boolean", patchUser, `{"op":"Replace","path":"active","value":"False"}`, "active"},
	{"Paths as keys", patchUser, `{"op":"replace","value":{"name.givenName":"Ana"}}`, "name"},
	{"`manager` as a string, without its URN", patchUser, `{"op":"add","path":"manager","value":"42"}`, "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User:manager"},
	{"A simple value in a list", patchUser, `{"op":"replace","path":"title","value":[{"value":"Chair"}]}`, "title"},
	{"A filter that finds no element makes one, where the RFC has `noTarget`", patchUser, `{"op":"replace","path":"phoneNumbers[type eq \"work\"].value","value":"555"}`, "phoneNumbers"},
	{"A primary element without a type counts as `work`", patchUser, `{"op":"replace","path":"emails[type eq \"work\"].value","value":"a@idp.example"}`, "emails"},
	{"A new primary unmarks the others, and needs no brackets", patchUser, `{"op":"add","path":"emails","value":{"value":"a@idp.example","primary":true}}`, "emails"},
	{"`add` repeats no element", patchUser, `{"op":"add","path":"emails","value":["ana@idp.example"]}`, "emails"},
	{"Of two primaries, the first counts", putUser, `{"userName":"ana","emails":[{"value":"a@idp.example","primary":true},{"value":"b@idp.example","primary":true}]}`, "emails"},
	{"`null` unassigns", patchUser, `{"op":"replace","path":"title","value":null}`, "title"},
	{"Removing an element's `value` removes the element", patchUser, `{"op":"remove","path":"emails[primary eq true].value"}`, "emails"},
	{"Any core or enterprise attribute is kept. `userType`, roles and groups change no kind or right", patchUser, `{"op":"add","path":"userType","value":"Staff"}`, "userType"},
	{"Removing what is absent", patchUser, `{"op":"remove","path":"nickName"}`, ""},
	{"Removing `active` leaves it, as does a PUT without it", patchUser, `{"op":"remove","path":"active"}`, "active"},
	{"`id`, `meta` and `groups` are ignored", patchUser, `{"op":"replace","value":{"id":"USER","meta":{},"groups":[],"title":"Chair"}}`, "title"},
	{"Another `id`", patchUser, `{"op":"replace","value":{"id":"42"}}`, ""},
	{"An unknown attribute beside a known one", patchUser, `{"op":"replace","value":{"shoeSize":38,"title":"Chair"}}`, "title"},
	{"An unknown attribute alone", patchUser, `{"op":"replace","path":"shoeSize","value":38}`, ""},
	{"No `Operations`", patchUser, ` `, ""},
	{"`password` is thrown away, as is `manager.displayName`", patchUser, `{"op":"add","path":"password","value":"secret"}`, "password"},
	{"Keys that differ only in case", putUser, `{"userName":"ana","UserName":"ben"}`, ""},
	{"A `userName` in use, in any case or Unicode form", "POST /Users", `{"userName":"ANA@idp.example"}`, ""},
	{"`externalId` and emails need not be unique, and a new user is active by default", "POST /Users", `{"userName":"ana2","emails":["ana@idp.example"]}`, ""},
	{"A group's name in use", "POST /Groups", `{"displayName":"staff"}`, ""},
	{"A member who is not the connection's user is passed over, so groups don't nest", patchGroup, `{"op":"add","path":"members","value":["GROUP"]}`, "members.value"},
	{"A member's `display` is the user's name, cut to 256 bytes", putGroup, `{"displayName":"Staff","members":[{"value":"USER","display":"A."}]}`, "members.display"},
	{"A group's PATCH has an answer only with `attributes`", patchGroup + "?attributes=displayName", `{"op":"replace","path":"displayName","value":"All"}`, ""},
	{"In Bulk, an operation that is referred to runs first", "POST /Bulk", `{"Operations":[{"method":"PUT","path":"/Groups/GROUP","data":{"displayName":"Staff","members":["bulkId:b"]}},{"method":"POST","bulkId":"b","path":"/Users","data":{"userName":"ben"}}]}`, ""},
	{"A circle of references", "POST /Bulk", `{"Operations":[{"method":"POST","bulkId":"g","path":"/Groups","data":{"displayName":"G","members":["bulkId:g"]}}]}`, ""},
}

var reads = []example{
	{"A filter, with the whole grammar of the RFC, compares by the attribute's type and `caseExact`", `GET /Users?filter=title sw "eng" and not (nickName pr)`, "", ""},
	{"`ne` matches a missing attribute", `GET /Users?filter=nickName ne "x"`, "", ""},
	{"A value without quotes", `GET /Users?filter=userName eq ana@idp.example`, "", ""},
	{"A sub-attribute after brackets", `GET /Users?filter=emails[primary eq true].value eq "ana@idp.example"`, "", ""},
	{"An unknown attribute", `GET /Users?filter=shoeSize eq 38`, "", ""},
	{"A test of one member, as quick in a group of any size", `GET /Groups?filter=id eq "GROUP" and members eq "USER"&excludedAttributes=members`, "", ""},
	{"A page by position, by default in the order of creation", "GET /Users?startIndex=1&count=10", "", ""},
	{"A page by cursor: send each `nextCursor`, which never expires. `count` may change, and there is no `previousCursor`", "GET /Users?cursor=&count=10", "", ""},
	{"Sorting, by a value's first 256 bytes, anew for each page", "GET /Users?sortBy=userName&sortOrder=descending", "", ""},
	{"Only some elements", `GET /Users/USER?attributes=emails[type eq "work"]`, "", ""},
	{"The `ETag` is weak, and equals `meta.version`", "GET /Users/USER\nIf-None-Match: *", "", ""},
	{"A token stands for no person", "GET /Me", "", ""},
}

func (w writer) scim() {
	w.Text("IdPs push to " + page.Code(scimPath) + ", as RFC 7643, 7644 and 9865 describe, within [these limits](limits.md#scim). " +
		"Every request needs a connection's token, or an access token that `POST /oauth/token` gives for its client id and secret, in a Basic header or the body. That ignores `scope`. " +
		"`schemas` and `Content-Type` are not looked at. Answers are `application/scim+json`, unless `Accept` names only `application/json`.")
	ask[any](w, "", "POST "+api.Prefix+"/companies", `{"slug": "idp", "name": "IdP", "domains": ["idp.example"]}`)
	connections := 0
	connect := func() (name, token string) {
		connections++
		name = fmt.Sprint("idp-", connections)
		return name, ask[api.Secrets](w, "", "POST "+api.Prefix+"/connections", `{"name": "`+name+`", "company": "idp"}`).Token
	}

	w.Section("Endpoints")
	var rows [][]string
	_, token := connect()
	for path := range strings.FieldsSeq("/Users /Users/{id} /Users/.search /Groups /Groups/{id} /Groups/.search / /.search /Bulk /ServiceProviderConfig /ResourceTypes /Schemas") {
		var taken []string
		for _, method := range methods {
			if w.send(token, method+" "+scimPath+path, "{}").Code != http.StatusMethodNotAllowed {
				taken = append(taken, method)
			}
		}
		rows = append(rows, []string{page.Code(path), strings.Join(taken, ", ")})
	}
	w.Table("Path | Methods", rows)

	w.Section("Examples", "The answers below are a server's own. Before each request, the connection has this user, `USER`, and this group, `GROUP`:",
		"```json\n"+scimUser+"\n"+scimGroup+"\n```", "Of a PATCH, the tables show the list of `Operations`.")
	for i, examples := range [][]example{losses, changes, reads} {
		w.Text("### " + []string{"Losing access", "Changes", "Reads"}[i])
		rows = nil
		for _, e := range examples {
			name, token := connect()
			rows = append(rows, w.try(name, token, e))
		}
		w.Table("Case | Request | Result", rows)
	}
	w.Section("Indexes", w.About("scim", "userIndexes"))
}

// try returns an example's row, by sending it as a connection that is new.
func (w writer) try(connection, token string, e example) []string {
	type resource struct{ ID string }
	user := ask[resource](w, token, "POST "+scimPath+"/Users", scimUser).ID
	group := ask[resource](w, token, "POST "+scimPath+"/Groups", strings.ReplaceAll(scimGroup, "USER", user)).ID
	withIDs := strings.NewReplacer("USER", user, "GROUP", group)
	body := e.body
	if strings.HasPrefix(e.request, "PATCH") {
		body = `{"Operations":[` + body + `]}`
	}
	sent := w.send(token, withIDs.Replace(strings.Replace(e.request, " ", " "+scimPath, 1)), withIDs.Replace(body))
	var answer struct {
		ScimType     string
		TotalResults *int
		Operations   []struct{ Status string }
	}
	_ = json.Unmarshal(sent.Body.Bytes(), &answer) // some answers have no body
	result := strings.TrimSpace(fmt.Sprint(sent.Code, " ", page.Code(answer.ScimType)))
	if answer.TotalResults != nil {
		result += fmt.Sprintf(", and finds %d", *answer.TotalResults)
	}
	for i, o := range answer.Operations {
		result += map[bool]string{true: ", with ", false: " and "}[i == 0] + o.Status
	}
	if e.shows != "" {
		path := "/Users/" + user + "?attributes=" + e.shows
		if strings.HasPrefix(e.shows, "members") {
			path = "/Groups/" + group + "?attributes=" + e.shows
		}
		result += "<br>Then: " + strings.ReplaceAll(w.attributes(token, path), user, "USER")
	}
	for _, alert := range ask[api.List[api.Alert]](w, "", "GET "+api.Prefix+"/alerts", "").Items {
		if alert.Connection == connection {
			result += "<br>Alert: " + page.Code(alert.Kind)
		}
	}
	request := page.Code(strings.Split(e.request, "\n")...)
	if body := strings.TrimSpace(e.body); body != "" {
		request += "<br>" + page.Code(body)
	}
	return []string{e.what, request, result}
}

// attributes returns what a read shows beside the id.
func (w writer) attributes(token, path string) string {
	var object map[string]any
	read := w.send(token, "GET "+scimPath+path, "")
	if json.Unmarshal(read.Body.Bytes(), &object) != nil || read.Code != http.StatusOK {
		return fmt.Sprint(read.Code)
	}
	for _, always := range []string{"schemas", "id", "meta"} {
		delete(object, always)
	}
	text, _ := json.Marshal(object) // it came from JSON
	return cmp.Or(page.Code(string(text[1:len(text)-1])), "none")
}
