package cli_test

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"

	"github.com/memberbridge/memberbridge/cmd/memberbridge/internal/cli"
	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/ldaptest"
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/httpserver"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/provision"
	"github.com/memberbridge/memberbridge/internal/scimout"
	"github.com/memberbridge/memberbridge/ldapsync"
)

func root() *cobra.Command {
	cmd := &cobra.Command{Use: "memberbridge", SilenceErrors: true, SilenceUsage: true}
	cmd.AddCommand(cli.Commands()...)
	return cmd
}

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"memberbridge": func() {
		if err := root().Execute(); err != nil {
			fmt.Fprintln(os.Stderr, "memberbridge:", err)
			os.Exit(1)
		}
	}})
}

// TestTranscripts runs each file in testdata against a server of its own.
func TestTranscripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Setup: startServer, Cmds: scriptCommands, RequireUniqueNames: true})
}

// server is the real API on a real roster.
type server struct {
	*rostertest.World
	t      testing.TB
	router atomic.Pointer[gin.Engine]
	http   *httptest.Server
	slapd  *ldaptest.Server
}

func startServer(env *testscript.Env) error {
	s := &server{t: env.T().(testing.TB)}
	s.World = rostertest.New(s.t)
	s.http = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.router.Load().ServeHTTP(w, r) }))
	env.Defer(s.http.Close)
	env.Values["server"] = s
	env.Setenv("MEMBERBRIDGE_URL", s.http.URL)
	env.Setenv("MEMBERBRIDGE_TOKEN", rostertest.AdminToken)
	return s.mount()
}

// mount serves the current roster. The sync's loop is not run, so only a reconcile writes to the directory.
func (s *server) mount() (err error) {
	var opts api.Options
	quiet := slog.New(slog.DiscardHandler)
	if d := s.slapd; d != nil {
		opts.Directory, err = ldapsync.New(s.Roster, ldapsync.Options{URLs: []string{d.URL}, BindDN: d.BindDN, Password: d.Password, BaseDN: d.BaseDN, Logger: quiet})
	}
	wiki, unset := scimout.New(s.Roster, scimout.Options{Name: "wiki", URL: s.http.URL + "/no-scim", Token: "any", Logger: quiet})
	opts.Targets, err = dirreport.Targets{wiki}, errors.Join(err, unset)
	router := httpserver.NewRouter(quiet, s.Roster.Ready)
	api.New(s.Roster, opts).Mount(router)
	s.router.Store(router)
	return err
}

// scriptCommands are what a transcript can do besides running memberbridge. Each usage names its arguments.
var scriptCommands = commands(map[string]func(*server, *testscript.TestScript, []string) error{
	"picture FILE": func(_ *server, ts *testscript.TestScript, args []string) error {
		return os.WriteFile(ts.MkAbs(args[0]), rostertest.Picture(4, 2), 0o600)
	},
	// capture sets a variable to the group that a pattern finds in the last standard output.
	"capture VARIABLE PATTERN": func(_ *server, ts *testscript.TestScript, args []string) error {
		found := regexp.MustCompile("(?m)" + args[1]).FindStringSubmatch(ts.ReadFile("stdout"))
		if found == nil {
			return errors.New("no match")
		}
		ts.Setenv(args[0], found[1])
		return nil
	},
	// idp adds a company and a connection named SLUG-idp, whose token is in $SLUG.
	"idp SLUG DOMAIN": func(s *server, ts *testscript.TestScript, args []string) error {
		s.Company(args[0], args[1])
		ts.Setenv(args[0], s.Connection(args[0]+"-idp", args[0]))
		return nil
	},
	// push creates a user, whose id is in $id. Go's escapes work in the address.
	"push TOKEN ADDRESS": func(s *server, ts *testscript.TestScript, args []string) error {
		idp, err := provision.Connect(s.t.Context(), s.Roster, args[0])
		if err != nil {
			return err
		}
		email := unescape(args[1])
		pushed, err := idp.CreateUser(s.t.Context(), rostertest.Person(email, email, true))
		if err == nil {
			ts.Setenv("id", pushed.User.UserID)
		}
		return err
	},
	// apply hands in a company's application, whose id is in $id.
	"apply NAME CONTACT DOMAIN": func(s *server, ts *testscript.TestScript, args []string) error {
		s.OpenPages()
		ts.Setenv("id", s.Apply(args[0], args[1], args[2]))
		return s.mount()
	},
	"move TOKEN ID ADDRESS": func(s *server, _ *testscript.TestScript, args []string) error {
		s.Update(args[0], args[1], args[2], true)
		return nil
	},
	"group TOKEN NAME ID": func(s *server, _ *testscript.TestScript, args []string) error {
		s.Group(args[0], unescape(args[1]), args[2])
		return nil
	},
	"logged CONNECTION DETAIL": func(s *server, _ *testscript.TestScript, args []string) error {
		r := model.Request{At: time.Now().Add(time.Second), Method: "POST", Path: "/Users", Status: 201, Verdict: "hold", Reason: "no_address", Detail: unescape(args[1])}
		return provision.LogRequests(s.t.Context(), s.Roster, map[string][]model.Request{args[0]: {r}})
	},
	"many-domains SLUG COUNT": func(s *server, _ *testscript.TestScript, args []string) error {
		n, err := strconv.Atoi(args[1])
		in := companies.Input{Slug: args[0]}
		for i := range n {
			in.Domains = append(in.Domains, companies.DomainInput{Domain: fmt.Sprintf("d%d.example", i)})
		}
		_, addErr := companies.Add(s.t.Context(), s.Admin(), in)
		return errors.Join(err, addErr)
	},
	"start-slapd": func(s *server, _ *testscript.TestScript, _ []string) error {
		s.slapd = ldaptest.New(s.t)
		return s.mount()
	},
	"kill-slapd": func(s *server, _ *testscript.TestScript, _ []string) error {
		s.slapd.Kill()
		return nil
	},
	"empty-database": func(s *server, _ *testscript.TestScript, _ []string) error {
		s.World = rostertest.New(s.t)
		return s.mount()
	},
})

func unescape(s string) string {
	text, err := strconv.Unquote(`"` + s + `"`)
	if err != nil {
		panic(err)
	}
	return text
}

func commands(all map[string]func(*server, *testscript.TestScript, []string) error) map[string]func(*testscript.TestScript, bool, []string) {
	made := map[string]func(*testscript.TestScript, bool, []string){}
	for usage, run := range all {
		words := strings.Fields(usage)
		made[words[0]] = func(ts *testscript.TestScript, wantError bool, args []string) {
			if len(args) != len(words)-1 {
				ts.Fatalf("usage: %s", usage)
			}
			if err := run(ts.Value("server").(*server), ts, args); (err != nil) != wantError {
				ts.Fatalf("%s: got error %v", words[0], err)
			}
		}
	}
	return made
}

func TestTheManualHasEveryCommand(t *testing.T) {
	manual, err := os.ReadFile("../../../../docs/reference/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, first := range root().Commands() {
		leaves := first.Commands()
		if len(leaves) == 0 {
			leaves = []*cobra.Command{first}
		}
		for _, cmd := range leaves {
			usage := strings.TrimPrefix(cmd.Parent().CommandPath()+" "+cmd.Use, "memberbridge ")
			if !strings.Contains(string(manual), "| `"+usage+"` |") {
				t.Errorf("docs/reference/commands.md lacks a row for `%s`", usage)
			}
		}
	}
}
