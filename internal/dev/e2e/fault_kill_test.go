package e2e

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/ldaptest"
)

func TestKillUnderLoad(t *testing.T) {
	onEachStore(t, func(t *testing.T, w *world) {
		target := withTarget(t, w.Server)
		w.Kill()
		must(t, w.Start())
		l, random, rounds := newWorkload(w), rand.New(rand.NewPCG(*faultSeed, 0)), quickOrLong(5, 200)
		for round := 1; round <= rounds; round++ {
			l.until(1+random.IntN(100), func() {
				time.Sleep(time.Duration(random.IntN(5000)) * time.Microsecond) // to fall anywhere within a commit
				w.Kill()
			})
			if round%5 == 0 { // and again, while it recovers
				starting, err := testenv.Start(w.Command("serve", "--data", w.Data, "--listen", "127.0.0.1:0"), syscall.SIGKILL)
				must(t, err)
				time.Sleep(time.Duration(random.IntN(100)) * time.Millisecond)
				_ = starting.Stop(syscall.SIGKILL)
			}
			must(t, w.Start())
			l.verify()
			if round%50 == 0 || round == rounds {
				l.verifyDirectory()
				l.verifyTarget(target)
			}
		}
		t.Logf("%d rounds, %d answered writes; of the unanswered, %d were applied whole and %d not at all", rounds, l.answered.Load(), l.kept, l.dropped)
	})
}

func TestKillDuringAdoption(t *testing.T) {
	onEachStore(t, func(t *testing.T, w *world) {
		w.awaitSync()
		random, rounds, perRound := rand.New(rand.NewPCG(*faultSeed, 0)), quickOrLong(2, 20), quickOrLong(20, 250)
		dn := func(uid string) string { return "uid=" + uid + ",ou=people," + ldaptest.Base }
		var uids []string
		interrupted := 0
		for range rounds {
			var entries strings.Builder
			for range perRound {
				uid := fmt.Sprint("old", len(uids))
				fmt.Fprintf(&entries, "dn: %s\nobjectClass: inetOrgPerson\ncn: Old Timer\nsn: Timer\nuid: %s\nmail: %[2]s@example.com\nuserPassword: %[2]s\n\n", dn(uid), uid)
				uids = append(uids, uid)
			}
			must(t, w.directory.Apply(entries.String()))
			answer := make(chan error)
			go func() { answer <- w.Do(http.MethodPost, "/api/v1/ldap/adopt", nil, nil) }()
			time.Sleep(time.Duration(random.IntN(3*perRound)) * time.Millisecond) // while it reads, stores or writes
			if w.Kill(); <-answer != nil {
				interrupted++
			}
			must(t, w.Start())
		}
		must(t, w.Do(http.MethodPost, "/api/v1/ldap/adopt", nil, nil))
		for _, uid := range uids {
			var m api.Member
			if must(t, w.Do(http.MethodGet, "/api/v1/membership?email="+uid+"@example.com", nil, &m)); m.Username != uid {
				t.Fatalf("with -seed %d, %s is %+v", *faultSeed, uid, m)
			}
			w.in(uid+"@example.com", m.User)
		}
		w.agree()
		for _, uid := range uids {
			expectBind(t, w.directory, dn(uid), uid, true)
		}
		t.Logf("%d entries in %d rounds, of which %d were cut short", len(uids), rounds, interrupted)
	})
}
