package e2e

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/ldaptest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/servetest"
)

var (
	longFaults = flag.Bool("long", false, "run the long form of the fault tests")
	faultSeed  = flag.Uint64("seed", 1, "the seed of the fault tests")
)

func quickOrLong(quick, long int) int {
	if *longFaults {
		return long
	}
	return quick
}

// A busyWriter writes to its subject until a request fails.
type busyWriter struct {
	subject
	random               *rand.Rand
	n                    int
	answered, unanswered string
	err                  error
}

func (w *busyWriter) step() bool {
	w.n++
	if w.unanswered, w.err = w.write(w.n, w.random); w.err == nil {
		w.answered = w.unanswered
	}
	return w.err == nil
}

// A workload is concurrent writers, with what they were told.
type workload struct {
	*world
	writers  []*busyWriter
	answered atomic.Int64
	// kept and dropped count what became of the writes that got no answer.
	kept, dropped int
}

func newWorkload(w *world) *workload {
	w.t.Helper()
	must(w.t, w.SetPolicy(servetest.Object{"level": "user", "on_mismatch": "flag"}))
	var candidates []string
	for i := range 8 {
		email := fmt.Sprintf("steady-%d@example.com", i)
		candidates = append(candidates, w.push(email))
		w.in(email, candidates[i])
	}
	slices.Sort(candidates)
	l := &workload{world: w}
	must(w.t, w.Do(http.MethodPost, "/api/v1/committees", servetest.Object{"slug": "board"}, nil))
	for i := range 12 {
		next := &busyWriter{random: rand.New(rand.NewPCG(*faultSeed, uint64(i)))}
		switch i % 6 {
		case 0:
			next.subject = &busyGroup{w: w, name: fmt.Sprint("team", i), candidates: candidates}
		case 1:
			next.subject = &busySeat{w: w, user: candidates[i]}
		case 2:
			next.subject = &busyPair{w: w, name: fmt.Sprint("pair", i)}
		default:
			next.subject = &busyUser{w: w, userName: fmt.Sprint("person", i)}
		}
		next.step()
		must(w.t, next.err)
		l.writers = append(l.writers, next)
	}
	return l
}

// until writes, and after some answers causes a fault that must stop every writer.
func (l *workload) until(answers int, fault func()) {
	l.t.Helper()
	enough, stopped := make(chan struct{}), make(chan struct{})
	goal := l.answered.Load() + int64(answers)
	var running sync.WaitGroup
	for _, w := range l.writers {
		running.Go(func() {
			for w.step() {
				if l.answered.Add(1) == goal {
					close(enough)
				}
			}
		})
	}
	go func() { running.Wait(); close(stopped) }()
	select {
	case <-enough:
	case <-stopped:
		l.t.Fatalf("the writers stopped before the fault: %v", l.writers[0].err)
	}
	fault()
	<-stopped
}

// verify checks that each subject is wholly as its last answered write left it, or wholly as the one after.
func (l *workload) verify() {
	l.t.Helper()
	for _, w := range l.writers {
		if refusal, ok := errors.AsType[*servetest.StatusError](w.err); ok && refusal.Status != http.StatusServiceUnavailable {
			l.t.Fatalf("a write was refused: %v", refusal)
		}
		got, err := w.observe()
		must(l.t, err)
		switch {
		case got != w.answered && got != w.unanswered:
			l.t.Fatalf("with -seed %d, found\n\t%s\nafter the answered write\n\t%s\nand the unanswered\n\t%s", *faultSeed, got, w.answered, w.unanswered)
		case w.answered == w.unanswered:
		case got == w.unanswered:
			l.kept++
		default:
			l.dropped++
		}
		w.answered, w.unanswered = got, got
	}
}

// seen returns the members that verify saw, and the ids of those on the board.
func (l *workload) seen() (members servetest.Members, board []string) {
	members = maps.Clone(l.want)
	in := func(email, id string) {
		if email != "" && id != "" {
			members[email] = servetest.Member{User: id, Company: "acme"}
		}
	}
	for _, w := range l.writers {
		switch s := w.subject.(type) {
		case *busyUser:
			in(s.member, s.id)
		case *busyPair:
			in(s.email(0), s.ids[0])
			in(s.email(1), s.ids[1])
		case *busySeat:
			if s.seated {
				board = append(board, s.user)
			}
		}
	}
	return members, board
}

// verifyDirectory checks that LDAP comes to hold exactly what verify saw.
func (l *workload) verifyDirectory() {
	l.t.Helper()
	members, board := l.seen()
	must(l.t, members.AwaitDirectory(l.directory))
	testenv.Eventually(l.t, func() error {
		found, err := l.directory.Search(l.directory.BaseDN, "(cn=board)", "member")
		if err != nil || len(found) != 1 {
			return errors.Join(err, errors.New("the board has no entry"))
		}
		var got []string
		for _, dn := range found[0].GetAttributeValues("member") {
			if rdn, _, _ := strings.Cut(dn, ","); dn != ldaptest.Nobody {
				got = append(got, strings.TrimPrefix(rdn, "uid="))
			}
		}
		return sameSet("the directory's board", got, board)
	})
}

// verifyTarget checks the same of a SCIM target.
func (l *workload) verifyTarget(target *servetest.Server) {
	l.t.Helper()
	members, board := l.seen()
	testenv.Eventually(l.t, func() error {
		var there api.List[api.Member]
		var emails, seated []string
		err := target.Do(http.MethodGet, "/api/v1/members?limit=1000", nil, &there)
		for _, m := range there.Items {
			if emails = append(emails, string(m.Email)); slices.Contains(m.Groups, "upstream:board") {
				seated = append(seated, members[string(m.Email)].User)
			}
		}
		return errors.Join(err, sameSet("the target", emails, slices.Collect(maps.Keys(members))), sameSet("the target's board", seated, board))
	})
}

func sameSet(what string, got, want []string) error {
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		return fmt.Errorf("%s has %q, want %q", what, got, want)
	}
	return nil
}
