package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// severalHelp ends the help of each command that takes several users.
const severalHelp = `
Several users are all looked up first: if one is unknown or ambiguous, nothing changes. Then each is done in turn, past
any that is refused. If some are not done, it says who was and who was not, and exits with 1.
--dry-run shows everyone, each as if they were the only one. --seal is for one user.
For several, --json prints {"items": [...]}, with one item for each user: "user" as it was given, "ok", and either
"answer", which is what one user would get, or "error", with the API's "code" if the server refused.`

// personalFlags hold what can be only one person's.
var personalFlags = []string{"email", "name", "take-address"}

// A userVerb is what a command does to each of its users.
type userVerb[T any] struct {
	request func(id string) request
	render  func(id string, answer T)
	// renderAll prints several answers in place of render, if it is set.
	renderAll func([]T)
}

// A turn is one user's part in a command on several.
type turn[T any] struct {
	// given is as it was typed, and id what the request takes.
	given, id string
	preview   api.DryRun[T]
	value     T
	answer    json.RawMessage
	err       error
}

// An identifier returns what a request takes for an argument, and a key that all names of one person share.
type identifier func(given string) (id, person string, err error)

// eachUser does something to the users that some arguments name.
func eachUser[T any](c *command, args []string, verb userVerb[T]) error {
	if len(args) > 1 {
		_, err := severalUsers(c, args, c.identifyUser, verb)
		return err
	}
	return c.withUser(func(id string, _ []string) error {
		return show(c, verb.request(id), func(answer T) { verb.render(id, answer) })
	})(args)
}

func (c *command) identifyUser(given string) (id, person string, err error) {
	if isAddress(given) {
		err = c.resolveUser(&given)
		return given, given, err
	}
	u, _, err := fetch[api.User](c, get("users", given))
	return u.ID, u.ID, err
}

// severalUsers finds everyone before it changes anything, and then goes on past a refusal. It returns the turns that succeeded.
func severalUsers[T any](c *command, args []string, identify identifier, verb userVerb[T]) ([]*turn[T], error) {
	if err := c.checkSeveral(verb.request(args[0])); err != nil {
		return nil, err
	}
	turns, err := findTurns[T](args, identify)
	if err != nil {
		return nil, err
	}
	switch {
	case c.dry:
		rehearse(c, turns, verb)
	case c.ask != "":
		if err := askAboutAll(c, turns, verb); err != nil {
			return nil, err
		}
	default:
		carryOut(c, turns, verb)
	}
	done, _ := sortTurns(turns)
	return done, errors.Join(printTurns(c, turns, verb), unfinished(c, turns))
}

func (c *command) checkSeveral(r request) error {
	if c.seal != "" {
		return errors.New("nothing was changed. A seal stands for one user's dry run: name one user, or leave --seal out")
	}
	for _, name := range personalFlags {
		if c.Flags().Changed(name) {
			return fmt.Errorf("nothing was changed. --%s is for one person: name one user, or leave it out", name)
		}
	}
	return c.checkChange(r)
}

// findTurns gives each person one turn, however often they are named.
func findTurns[T any](args []string, identify identifier) (turns []*turn[T], err error) {
	var unknown []*turn[T]
	seen := map[string]bool{}
	for _, given := range args {
		switch id, person, err := identify(given); {
		case stopsAll(err):
			return nil, fmt.Errorf("nothing was changed: %w", err)
		case err != nil:
			unknown = append(unknown, &turn[T]{given: given, err: err})
		case !seen[person]:
			seen[person] = true
			turns = append(turns, &turn[T]{given: given, id: id})
		}
	}
	if unknown != nil {
		return nil, failures("nothing was changed", unknown)
	}
	return turns, nil
}

// takeTurns leaves the rest untried once the server is out of reach.
func takeTurns[T any](turns []*turn[T], do func(*turn[T]) error) {
	stopped := false
	for _, t := range turns {
		if stopped {
			t.err = errors.New("not tried")
			continue
		}
		t.err = do(t)
		stopped = stopsAll(t.err)
	}
}

// stopsAll reports whether an error is about the server or the token, and not about a user.
func stopsAll(err error) bool {
	_, lost := errors.AsType[unanswered](err)
	return lost || hasCode(err, query.ErrUnauthenticated) || hasCode(err, query.ErrForbidden)
}

func rehearse[T any](c *command, turns []*turn[T], verb userVerb[T]) {
	takeTurns(turns, func(t *turn[T]) (err error) {
		t.preview, t.answer, err = fetch[api.DryRun[T]](c, verb.request(t.id).asDryRun())
		t.value = t.preview.Result
		return err
	})
}

// carryOut holds each turn to its preview, if it has had one.
func carryOut[T any](c *command, turns []*turn[T], verb userVerb[T]) {
	takeTurns(turns, func(t *turn[T]) (err error) {
		t.value, t.answer, err = fetch[T](c, verb.request(t.id).sealed(t.preview.Seal))
		return err
	})
}

// askAboutAll shows everyone's dry run, asks once, and on a yes does exactly that. It fails only if nothing was tried.
func askAboutAll[T any](c *command, turns []*turn[T], verb userVerb[T]) error {
	rehearse(c, turns, verb)
	if _, failed := sortTurns(turns); failed != nil {
		return failures("nothing was changed", failed)
	}
	if previewTurns(c, turns); !c.confirms(c.ask) {
		return errors.New("nothing was changed")
	}
	for len(turns) > 0 {
		carryOut(c, turns, verb)
		turns = askAgain(c, turns, verb)
	}
	return nil
}

// askAgain shows the turns whose preview no longer held, which an earlier turn can cause, and returns them on a yes.
func askAgain[T any](c *command, turns []*turn[T], verb userVerb[T]) []*turn[T] {
	stale := slices.DeleteFunc(slices.Clone(turns), func(t *turn[T]) bool { return !hasCode(t.err, query.ErrStale) })
	rehearse(c, stale, verb)
	if stale, _ = sortTurns(stale); stale == nil {
		return nil
	}
	c.note("Things have changed meanwhile for %s, so that part was not done. This is how it stands now.", givenNames(stale))
	if previewTurns(c, stale); c.confirms("It can't be undone.") {
		return stale
	}
	for _, t := range stale {
		t.err = errors.New("things had changed since the first preview, and the second was not agreed to")
	}
	return nil
}

func sortTurns[T any](turns []*turn[T]) (done, failed []*turn[T]) {
	for _, t := range turns {
		if t.err == nil {
			done = append(done, t)
		} else {
			failed = append(failed, t)
		}
	}
	return done, failed
}
