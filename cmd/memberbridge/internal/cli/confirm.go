package cli

import (
	"bufio"
	"errors"
	"fmt"
	"strings"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func (c *command) canAsk() bool { return !c.json && isTerminal(c.InOrStdin()) }

// confirms asks the person at the terminal. Where there is none, the answer is no.
func (c *command) confirms(warning string) bool {
	if !c.canAsk() {
		return false
	}
	c.note("%s", warning)
	fmt.Fprint(c.ErrOrStderr(), "Go on? [y/N] ")
	answered := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(c.InOrStdin()).ReadString('\n')
		answered <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case answer := <-answered:
		return answer == "y" || answer == "yes"
	case <-c.Context().Done():
		return false
	}
}

// forGood declares --yes and --dry-run for a command that can't be undone, and
// returns a function that refuses to go on unless the user means it, or can be asked.
func (c *command) forGood() func(deed string) error {
	c.dryRun()
	yes := c.Flags().Bool("yes", false, "go on without asking")
	return func(deed string) error {
		if c.dry || *yes || c.seal != "" {
			return nil
		}
		if c.canAsk() {
			c.ask = deed + " can't be undone."
			return nil
		}
		return fmt.Errorf("nothing was changed. %s can't be undone: look at it with --dry-run, and go on with --yes", deed)
	}
}

// askFirst shows a request's dry run at the terminal, and on a yes does exactly that.
func askFirst[T any](c *command, r request, render func(T)) (none T, err error) {
	for {
		d, _, err := fetch[api.DryRun[T]](c, r.asDryRun())
		if err != nil {
			return none, err
		}
		if c.preview(d.Effects, d.Notes); !c.confirms(c.ask) {
			return none, errors.New("nothing was changed")
		}
		value, err := printAnswer(c, r.sealed(d.Seal), render)
		if problem, ok := errors.AsType[*api.Problem](err); !ok || problem.Code != query.ErrStale {
			return value, err
		}
		c.note("Things have changed meanwhile, so nothing was done. This is how it stands now.")
	}
}
