package e2e

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/pgtest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/servetest"
)

// An account is all that there is under one userName. Its ExternalID is new
// with each create, and empty while there is none.
type account struct {
	ExternalID, Title string
	Active            bool
}

type verb string

const (
	doCreate     verb = "create"
	doRetitle    verb = "retitle"
	doActivate   verb = "activate"
	doDelete     verb = "delete"
	doLookUp     verb = "look up"
	doAskGateway verb = "ask the gateway API"
)

// An accountAsk is a request about the account of one address. The writes but create name it by ExternalID.
type accountAsk struct {
	verb
	email string
	account
}

// An accountReply with no status is one that never came, or didn't say what happened.
type accountReply struct {
	status int
	account
}

// step is how one machine with no concurrency would answer.
func (now account) step(in accountAsk) (account, accountReply) {
	switch {
	case in.verb == doLookUp:
		return now, accountReply{http.StatusOK, now}
	case in.verb == doAskGateway:
		return now, accountReply{http.StatusOK, account{Active: now.Active}}
	case in.verb == doCreate && now.ExternalID != "":
		return now, accountReply{status: http.StatusConflict}
	case in.verb == doCreate:
		now = account{ExternalID: in.ExternalID, Active: true}
	case in.ExternalID != now.ExternalID:
		return now, accountReply{status: http.StatusNotFound}
	case in.verb == doRetitle:
		now.Title = in.Title
	case in.verb == doActivate:
		now.Active = in.Active
	case in.verb == doDelete:
		now = account{}
	}
	return now, accountReply{http.StatusOK, now}
}

var accounts = porcupine.Model{
	Init: func() any { return account{} },
	Step: func(state, in, out any) (bool, any) {
		next, want := state.(account).step(in.(accountAsk))
		return out == accountReply{} || out == want, next
	},
	Partition: func(history []porcupine.Operation) [][]porcupine.Operation {
		byEmail := map[string][]porcupine.Operation{}
		for _, op := range history {
			byEmail[op.Input.(accountAsk).email] = append(byEmail[op.Input.(accountAsk).email], op)
		}
		return slices.Collect(maps.Values(byEmail))
	},
}

type seenAccount struct {
	ID string
	account
}

// send makes a request, and returns the account that the answer shows.
func (in accountAsk) send(node *world, id string) (seen seenAccount, err error) {
	patch := func(path string, value any) error {
		return node.idp.Do(http.MethodPatch, "/scim/v2/Users/"+id, servetest.Object{
			"schemas":    []string{"urn:ietf:params:scim:api:messages:2.0:PatchOp"},
			"Operations": []servetest.Object{{"op": "replace", "path": path, "value": value}},
		}, &seen)
	}
	switch in.verb {
	case doCreate:
		body := servetest.UserBody("Test Person", in.email)
		body["externalId"] = in.ExternalID
		err = node.idp.Do(http.MethodPost, "/scim/v2/Users", body, &seen)
	case doRetitle:
		err = patch("title", in.Title)
	case doActivate:
		err = patch("active", in.Active)
	case doDelete:
		err = node.idp.Delete(id)
	case doLookUp:
		var found struct{ Resources []seenAccount }
		if err = node.idp.Do(http.MethodGet, byUserName(in.email), nil, &found); len(found.Resources) > 0 {
			seen = found.Resources[0]
		}
	case doAskGateway:
		var m servetest.Membership
		m, err = node.Membership(in.email)
		seen.Active = m.Member
	}
	return seen, err
}

// A historyRecorder keeps the history of all clients.
type historyRecorder struct {
	start   time.Time
	mu      sync.Mutex
	history []porcupine.Operation
	known   sync.Map // by address, the last seenAccount that any client saw
}

// act makes one random request, and reports whether it was answered.
func (r *historyRecorder) act(node *world, random *rand.Rand) bool {
	verbs := []verb{doCreate, doRetitle, doRetitle, doActivate, doActivate, doDelete, doLookUp, doLookUp, doAskGateway, doAskGateway}
	fresh := fmt.Sprint(random.Uint64())
	in := accountAsk{verbs[random.IntN(len(verbs))], fmt.Sprintf("user%d@example.com", random.IntN(3)), account{fresh, fresh, random.IntN(2) == 0}}
	var id string
	if known, ok := r.known.Load(in.email); !ok {
		in.verb = doCreate
	} else if in.verb != doCreate {
		id, in.ExternalID = known.(seenAccount).ID, known.(seenAccount).ExternalID
	}
	op := porcupine.Operation{Input: in, Call: int64(time.Since(r.start))}
	seen, err := in.send(node, id)
	op.Output, op.Return = accountReply{http.StatusOK, seen.account}, int64(time.Since(r.start))
	if refusal, ok := errors.AsType[*servetest.StatusError](err); ok && refusal.Status != http.StatusServiceUnavailable {
		op.Output = accountReply{status: refusal.Status}
	} else if err != nil {
		op.Output, op.Return = accountReply{}, math.MaxInt64 // it may take effect at any later time, or never
	} else if seen.ID != "" {
		r.known.Store(in.email, seen)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.history = append(r.history, op)
	return op.Output != accountReply{}
}

func TestTwoNodesAreLinearizable(t *testing.T) {
	t.Parallel()
	database := pgtest.URL(t)
	first := newWorld(t, onDatabase(database))
	nodes := []*world{first, first.join(database)}
	r := &historyRecorder{start: time.Now()}
	const clients, requests = 6, 100
	for round := range uint64(quickOrLong(2, 20)) {
		// A node is killed on the way, and the clients that it leaves without an answer keep to the other.
		doomed, survivor := nodes[round%2], nodes[1-round%2]
		var sent atomic.Int64
		var running sync.WaitGroup
		for client := range uint64(clients) {
			running.Go(func() {
				random, choices := rand.New(rand.NewPCG(*faultSeed, round*clients+client)), nodes
				for range requests {
					if !r.act(choices[random.IntN(len(choices))], random) {
						choices = []*world{survivor}
					}
					if sent.Add(1) == clients*requests*3/4 {
						doomed.Kill()
					}
				}
			})
		}
		running.Wait()
		must(t, doomed.Start())
	}
	statuses := map[int]int{}
	for _, op := range r.history {
		statuses[op.Output.(accountReply).status]++
	}
	t.Logf("%d requests; by status, with 0 for unknown: %v", len(r.history), statuses)
	if statuses[http.StatusOK] < len(r.history)/3 || statuses[http.StatusConflict] == 0 || statuses[http.StatusNotFound] == 0 {
		t.Error("the history proves too little")
	}
	for _, history := range accounts.Partition(r.history) {
		if result, info := porcupine.CheckOperationsVerbose(accounts, history, testenv.Patience); result != porcupine.Ok {
			t.Errorf("with -seed %d the history is %s", *faultSeed, result)
			logImpasse(t, history, info.PartialLinearizations()[0])
		}
	}
}

// logImpasse shows the requests around the first answer that the longest explanation of a history leaves out.
func logImpasse(t *testing.T, history []porcupine.Operation, explanations [][]int) {
	t.Helper()
	longest := slices.MaxFunc(append(explanations, nil), func(a, b []int) int { return len(a) - len(b) })
	for i, op := range history {
		if op.Return != math.MaxInt64 && !slices.Contains(longest, i) {
			for j := max(0, i-12); j < min(len(history), i+8); j++ {
				op := history[j]
				t.Logf("place %d, from %d to %d µs: %+v got %+v", slices.Index(longest, j), op.Call/1000, op.Return/1000, op.Input, op.Output)
			}
			return
		}
	}
}

func TestTheModelRefusesAStaleAnswer(t *testing.T) {
	active, inactive := account{ExternalID: "1", Active: true}, account{ExternalID: "1"}
	for asked, want := range map[int64]bool{3: true, 5: false} {
		history := []porcupine.Operation{
			{Call: 0, Return: 1, Input: accountAsk{doCreate, "a", active}, Output: accountReply{http.StatusOK, active}},
			{Call: 2, Return: 4, Input: accountAsk{doActivate, "a", inactive}, Output: accountReply{http.StatusOK, inactive}},
			{Call: asked, Return: 6, Input: accountAsk{verb: doAskGateway, email: "a"}, Output: accountReply{http.StatusOK, account{Active: true}}},
		}
		if got := porcupine.CheckOperations(accounts, history); got != want {
			t.Errorf("a leaver is a member when asked at %d: allowed %t, want %t", asked, got, want)
		}
	}
}
