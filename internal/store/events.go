package store

import (
	"context"
	"database/sql"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
)

// addHistory writes the effects that stay in SQL.
func (t tx) addHistory(revision int64, effects *model.Effects) error {
	if err := t.addEvents(revision, effects.Events); err != nil {
		return err
	}
	if err := t.addTenures(revision, effects.Tenures); err != nil {
		return err
	}
	for _, s := range effects.Scrubs {
		if err := t.scrub(s); err != nil {
			return err
		}
	}
	return nil
}

func (t tx) addEvents(revision int64, events []model.Event) error {
	rows := make([][]any, len(events))
	for i, e := range events {
		rows[i] = []any{revision, i, millis(e.At), text(e.Actor), e.Action, text(e.User), e.Company, e.Connection, string(e.Verdict), string(e.Reason), text(e.Detail)}
	}
	return t.insert("INSERT INTO events", "", rows)
}

// Events returns a page of the audit trail, newest first.
func (s *Store) Events(ctx context.Context, q model.EventQuery) (events []model.Event, err error) {
	clauses, args := []string{"1 = 1"}, []any{}
	where := func(given bool, clause string, values ...any) {
		if given {
			clauses, args = append(clauses, clause), append(args, values...)
		}
	}
	where(q.User != "", "user_id = ?", text(q.User))
	where(q.Company != "", "company = ?", text(q.Company))
	where(q.Connection != "", "connection = ?", text(q.Connection))
	where(q.Actor != "", "actor = ?", text(q.Actor))
	action := text(q.Action)
	where(action != "", "(action = ? OR substr(action, 1, ?) = ?)", action, len(action)+1, action+".")
	search, values := `lower(detail) LIKE lower(?) ESCAPE '!'`, []any{"%" + likeEscaper.Replace(text(q.Search)) + "%"}
	orIn := func(column string, keys []string) {
		if len(keys) > 0 {
			search += " OR " + column + " IN " + tuples(1, len(keys))
		}
		for _, key := range keys {
			values = append(values, key)
		}
	}
	orIn("user_id", q.SearchUsers)
	orIn("company", q.SearchCompanies)
	where(q.Search != "", "("+search+")", values...)
	where(!q.Since.IsZero(), "at >= ?", millis(q.Since))
	where(!q.Until.IsZero(), "at < ?", millis(q.Until))
	where(q.BeforeRevision > 0, "(revision, seq) < (?, ?)", q.BeforeRevision, q.BeforeSeq)
	query := `SELECT revision, seq, at, actor, action, user_id, company, connection, verdict, reason, detail
		FROM events WHERE ` + strings.Join(clauses, " AND ") + " ORDER BY revision DESC, seq DESC LIMIT ?"
	err = s.view(ctx, func(t tx) error {
		return t.each(query, append(args, q.Limit), func(rows *sql.Rows) error {
			var e model.Event
			err := rows.Scan(&e.Revision, &e.Seq, instant{&e.At}, &e.Actor, &e.Action, &e.User, &e.Company, &e.Connection, &e.Verdict, &e.Reason, &e.Detail)
			events = append(events, e)
			return err
		})
	})
	return events, err
}

var likeEscaper = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_")

// VerdictCounts counts the verdicts of some actions by day, since a time, in order.
func (s *Store) VerdictCounts(ctx context.Context, since time.Time, actions []string) (counts []model.VerdictCount, err error) {
	args := []any{millis(since)}
	for _, action := range actions {
		args = append(args, action)
	}
	query := `SELECT at / 86400000 * 86400000 AS day, verdict, count(*) FROM events
		WHERE at >= ? AND verdict <> '' AND action IN ` + tuples(1, len(actions)) + " GROUP BY 1, 2 ORDER BY 1, 2"
	err = s.view(ctx, func(t tx) error {
		return t.each(query, args, func(rows *sql.Rows) error {
			var c model.VerdictCount
			err := rows.Scan(instant{&c.Day}, &c.Verdict, &c.Count)
			counts = append(counts, c)
			return err
		})
	})
	return counts, err
}
