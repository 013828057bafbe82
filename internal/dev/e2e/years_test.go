package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/ldaptest"
	"github.com/memberbridge/memberbridge/internal/roster"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/ldapsync"
)

// years is one node with a clock that is stepped, its API and a real directory.
type years struct {
	*rostertest.World
	t         *testing.T
	router    *gin.Engine
	directory *ldaptest.Server
	// ids has the users by name, and days what the board was at the end of each step.
	ids  map[string]string
	days map[string][]string
}

func (y *years) must(results ...any) {
	y.t.Helper()
	if err := results[len(results)-1]; err != nil {
		y.t.Fatal(err)
	}
}

func callAPI[T any](y *years, request, body string) (answer T) {
	y.t.Helper()
	method, path, _ := strings.Cut(request, " ")
	r, w := httptest.NewRequest(method, api.Prefix+path, strings.NewReader(body)), httptest.NewRecorder()
	r.Header.Set("Authorization", "Bearer "+rostertest.AdminToken)
	if y.router.ServeHTTP(w, r); w.Code >= http.StatusBadRequest {
		y.t.Fatalf("%s: %s", request, w.Body)
	}
	y.must(json.Unmarshal(w.Body.Bytes(), &answer))
	return answer
}

// pass lets days go by, with housekeeping on each.
func (y *years) pass(days int) {
	for range days {
		y.Advance(query.Day)
		y.must(roster.Tidy(y.t.Context(), y.Roster))
	}
}

// expect compares the members and the board, each as "name/company", with the API, the directory and the history of the next day.
func (y *years) expect(step, members, board string) {
	y.t.Helper()
	y.pass(1)
	same := func(source string, got []string, want string) error {
		if slices.Sort(got); strings.Join(got, " ") != want {
			return fmt.Errorf("%s: %s has %q, want %q", step, source, got, want)
		}
		return nil
	}
	var all, seated, tenures []string
	names := map[string]string{}
	for name, id := range y.ids {
		names[id] = name
		if m := callAPI[api.Member](y, "GET /membership?user="+id, ""); m.Member {
			if all = append(all, name+"/"+m.Company); slices.Contains(m.Committees, "board") {
				seated = append(seated, name+"/"+m.Company)
			}
		}
	}
	for _, slug := range []string{"bolt", "dune"} {
		for _, tenure := range callAPI[api.List[api.Tenure]](y, "GET /companies/"+slug+"/representatives?date="+y.InDays(0), "").Items {
			tenures = append(tenures, names[tenure.User]+"/"+slug)
		}
	}
	y.days[y.InDays(0)] = strings.Fields(board)
	y.must(errors.Join(same("the API", all, members), same("the API's board", seated, board), same("the history", tenures, members)))
	testenv.Eventually(y.t, func() error {
		entries, err := y.directory.Search("ou=people,"+y.directory.BaseDN, "(objectClass=inetOrgPerson)", "uid", "o")
		groups, groupErr := y.directory.Search(y.directory.BaseDN, "(cn=board)", "member")
		var all, seated []string
		for _, e := range entries {
			who := names[e.GetAttributeValue("uid")] + "/" + e.GetAttributeValue("o")
			if all = append(all, who); len(groups) == 1 && slices.Contains(groups[0].GetAttributeValues("member"), e.DN) {
				seated = append(seated, who)
			}
		}
		if len(groups) != 1 || len(groups[0].GetAttributeValues("member")) > max(1, len(seated)) {
			groupErr = errors.Join(groupErr, fmt.Errorf("%s: the board's entry is missing, or has others", step))
		}
		return errors.Join(err, groupErr, same("the directory", all, members), same("the directory's board", seated, board))
	})
	y.pass(1)
}

func TestThreeYearsOfACompany(t *testing.T) {
	t.Parallel()
	y := &years{World: rostertest.New(t), t: t, router: gin.New(), directory: ldaptest.New(t), ids: map[string]string{}, days: map[string][]string{}}
	y.WithMail()
	api.New(y.Roster, api.Options{}).Mount(y.router)
	d := y.directory
	syncer, err := ldapsync.New(y.Roster, ldapsync.Options{URLs: []string{d.URL}, BindDN: d.BindDN, Password: d.Password, BaseDN: d.BaseDN, Logger: slog.New(slog.DiscardHandler)})
	y.must(err)
	ctx, stop := context.WithCancel(t.Context())
	var syncing sync.WaitGroup
	syncing.Go(func() { syncer.Run(ctx) })
	defer func() { stop(); syncing.Wait() }()
	began := y.Roster.Now()

	callAPI[any](y, "PATCH /settings", `{"confirm_months":6}`)
	callAPI[any](y, "POST /committees", `{"slug":"board","name":"The Board"}`)
	callAPI[any](y, "POST /companies", `{"slug":"bolt","domains":["bolt.example"]}`)
	callAPI[any](y, "POST /companies", fmt.Sprintf(`{"slug":"dune","domains":["dune.example"],"contacts":[{"email":"office@dune.example"}],"member_until":%q}`, y.InDays(365)))
	y.ids["zed"] = y.Push(y.Connection("bolt-idp", "bolt"), "zed@bolt.example")
	for _, name := range []string{"ana", "ben", "cy"} {
		y.ids[name] = callAPI[api.User](y, "POST /users", `{"email":"`+name+`@dune.example"}`).ID
	}
	y.expect("it joins", "ana/dune ben/dune cy/dune zed/bolt", "")

	for _, name := range []string{"ana", "zed"} {
		callAPI[any](y, "PUT /committees/board/members/"+y.ids[name], `{"role":"chair"}`)
	}
	y.must(y.Chair(y.ErrandPass("ana@dune.example")).Seat(ctx, "board", "ben@dune.example cy@dune.example"))
	y.expect("it seats its users", "ana/dune ben/dune cy/dune zed/bolt", "ana/dune ben/dune cy/dune zed/bolt")

	y.pass(185)
	y.must(y.Confirmer(y.ErrandPass("office@dune.example")).Answer(ctx, []string{y.ids["ana"], y.ids["ben"]}, []string{y.ids["cy"]}))
	y.expect("it confirms", "ana/dune ben/dune zed/bolt", "ana/dune ben/dune zed/bolt")

	y.pass(190)
	y.expect("it misses its dues", "ana/dune ben/dune zed/bolt", "ana/dune ben/dune zed/bolt")
	y.pass(20)
	y.expect("it is suspended", "zed/bolt", "zed/bolt")

	y.pass(100)
	callAPI[any](y, "POST /import/companies", "Company;Paid through\ndune;"+y.Roster.Now().AddDate(2, 0, 0).Format("2 January 2006"))
	y.expect("it pays", "ana/dune ben/dune zed/bolt", "ana/dune ben/dune zed/bolt")

	y.pass(400)
	callAPI[any](y, "POST /users/"+y.ids["ana"]+"/transfer", `{"company":"bolt","email":"ana@bolt.example"}`)
	y.expect("its chair moves", "ana/bolt ben/dune zed/bolt", "ben/dune zed/bolt")
	y.must(y.Chair(y.ErrandPass("zed@bolt.example")).Keep(ctx, "board", y.ids["ana"], "bolt"))
	y.expect("the other chair agrees", "ana/bolt ben/dune zed/bolt", "ana/bolt ben/dune zed/bolt")

	y.pass(3*366 - int(y.Roster.Now().Sub(began)/query.Day))
	callAPI[any](y, "POST /companies/dune/confirmations/enforce", "")
	y.expect("it never answered again", "ana/bolt zed/bolt", "ana/bolt zed/bolt")

	for day, want := range y.days {
		var got []string
		for _, s := range callAPI[api.List[api.Sitting]](y, "GET /committees/board/members?date="+day, "").Items {
			got = append(got, s.Email.Local()+"/"+s.Company)
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Errorf("the history has %q for %s, and the board was %q", got, day, want)
		}
	}
}
