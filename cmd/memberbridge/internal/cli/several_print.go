package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// turnJSON is an item of what --json prints for several users.
type turnJSON struct {
	User   string          `json:"user"`
	OK     bool            `json:"ok"`
	Answer json.RawMessage `json:"answer,omitempty"`
	Error  string          `json:"error,omitempty"`
	Code   query.Code      `json:"code,omitempty"`
}

func printTurns[T any](c *command, turns []*turn[T], verb userVerb[T]) error {
	switch done, _ := sortTurns(turns); {
	case c.json:
		return c.printJSON(map[string][]turnJSON{"items": turnsAsJSON(turns)})
	case done == nil:
	case c.dry:
		previewTurns(c, done)
	case verb.renderAll != nil:
		var values []T
		for _, t := range done {
			values = append(values, t.value)
		}
		verb.renderAll(values)
	default:
		for _, t := range done {
			verb.render(t.id, t.value)
		}
	}
	return nil
}

func turnsAsJSON[T any](turns []*turn[T]) (items []turnJSON) {
	for _, t := range turns {
		item := turnJSON{User: t.given, OK: t.err == nil, Answer: t.answer}
		if t.err != nil {
			item.Error = t.err.Error()
		}
		if problem, ok := errors.AsType[*api.Problem](t.err); ok {
			item.Code = problem.Code
		}
		items = append(items, item)
	}
	return items
}

// previewTurns prints several dry runs as one, and names those too whose standing would stay.
func previewTurns[T any](c *command, turns []*turn[T]) {
	var effects []api.Effect
	var notes []string
	for _, t := range turns {
		effects = append(effects, t.preview.Effects...)
		for _, note := range t.preview.Notes {
			notes = append(notes, t.given+": "+note)
		}
		if len(t.preview.Effects) == 0 {
			notes = append(notes, t.given+": their standing would not change.")
		}
	}
	c.preview(effects, notes)
}

// unfinished returns an error that says who was done and who not, unless all were.
func unfinished[T any](c *command, turns []*turn[T]) error {
	done, failed := sortTurns(turns)
	if failed == nil {
		return nil
	}
	did, didNot := "done", "Not done"
	if c.dry {
		did, didNot = "would be done", "Would not be done"
	}
	return failures(fmt.Sprintf("%s for %d of %s%s\n%s", did, len(done), count(len(turns), "user"), prefixed(": ", givenNames(done)), didNot), failed)
}

func givenNames[T any](turns []*turn[T]) string {
	var names []string
	for _, t := range turns {
		names = append(names, printable(t.given))
	}
	return strings.Join(names, ", ")
}

// failures lists each turn's error, which may have several lines.
func failures[T any](heading string, failed []*turn[T]) error {
	err := errors.New(heading + ":")
	for _, t := range failed {
		err = errors.Join(err, fmt.Errorf("  %s: %w", printable(t.given), t.err))
	}
	return err
}
