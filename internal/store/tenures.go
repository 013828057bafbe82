package store

import (
	"context"
	"database/sql"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

func (t tx) addTenures(revision int64, changes []model.Tenure) error {
	var ends, begins [][]any
	begun := map[string][]any{} // by user, the row of a term that begins in this revision and still lasts
	for i, c := range changes {
		row := begun[c.User]
		switch {
		case !c.Began.IsZero():
			begun[c.User] = []any{c.User, revision, i, c.Company, millis(c.Began), int64(0), "", ""}
			begins = append(begins, begun[c.User])
		case row != nil:
			row[5], row[6], row[7] = millis(c.Ended), text(c.Name), string(c.Address)
			delete(begun, c.User)
		default:
			ends = append(ends, []any{millis(c.Ended), text(c.Name), string(c.Address), c.User})
		}
	}
	if err := t.repeat("UPDATE terms SET ended = ?, name = ?, address = ? WHERE user_id = ? AND ended = 0", ends); err != nil {
		return err
	}
	return t.insert("INSERT INTO terms", "", begins)
}

// respellTenures brings the terms' addresses into normal form. An invalid one stays, as history.
func (t tx) respellTenures() error {
	var changed [][]any
	err := t.each("SELECT user_id, revision, seq, address FROM terms WHERE address <> ''", nil, func(rows *sql.Rows) error {
		var user, stored string
		var revision, seq int64
		err := rows.Scan(&user, &revision, &seq, &stored)
		if a, invalid := policy.ParseAddress(stored); invalid == nil && string(a) != stored {
			changed = append(changed, []any{string(a), user, revision, seq})
		}
		return err
	})
	if err != nil {
		return err
	}
	return t.repeat("UPDATE terms SET address = ? WHERE user_id = ? AND revision = ? AND seq = ?", changed)
}

// Tenures returns the terms at some companies that overlap the time from one instant up to another, by user and in order.
func (s *Store) Tenures(ctx context.Context, companies []string, from, until time.Time) ([]model.Tenure, error) {
	args := []any{until.UnixMilli(), from.UnixMilli()}
	for _, slug := range companies {
		args = append(args, slug)
	}
	return s.terms(ctx, "began < ? AND (ended = 0 OR ended > ?) AND company IN "+tuples(1, len(companies)), args...)
}

// TenuresOf returns the terms of a user, and those that ended with an address. Either may be empty.
func (s *Store) TenuresOf(ctx context.Context, user string, a policy.Address) ([]model.Tenure, error) {
	if a == "" {
		return s.terms(ctx, "user_id = ?", text(user))
	}
	return s.terms(ctx, "user_id = ? OR address = ?", text(user), string(a))
}

// Turnover returns that of some companies, or of the whole association, since a time. A day may come twice.
// Someone who moves from one of them to another neither leaves nor joins.
func (s *Store) Turnover(ctx context.Context, companies []string, since time.Time) (days []model.Turnover, err error) {
	within, slugs := func(string) string { return "" }, []any{}
	for _, slug := range companies {
		slugs = append(slugs, slug)
		within = func(table string) string { return " AND " + table + ".company IN " + tuples(1, len(companies)) }
	}
	query := `SELECT began / 86400000 * 86400000, count(*), 0 FROM terms t WHERE began >= ?` + within("t") + ` GROUP BY 1
		UNION ALL SELECT day, -sum(moved), count(*) - sum(moved) FROM (
			SELECT ended / 86400000 * 86400000 AS day, CASE WHEN EXISTS (
				SELECT 1 FROM terms n WHERE n.user_id = t.user_id AND n.began = t.ended AND (n.revision, n.seq) > (t.revision, t.seq)` + within("n") + `
			) THEN 1 ELSE 0 END AS moved FROM terms t WHERE ended >= ?` + within("t") + `
		) ends GROUP BY day`
	from := []any{millis(since)}
	err = s.view(ctx, func(t tx) error {
		return t.each(query, slices.Concat(from, slugs, slugs, from, slugs), func(rows *sql.Rows) error {
			var d model.Turnover
			err := rows.Scan(instant{&d.Day}, &d.Joined, &d.Left)
			days = append(days, d)
			return err
		})
	})
	return days, err
}

func (s *Store) terms(ctx context.Context, clause string, args ...any) (terms []model.Tenure, err error) {
	err = s.view(ctx, func(t tx) error {
		return t.eachTenure(clause, args, func(term model.Tenure) { terms = append(terms, term) })
	})
	return terms, err
}

func (t tx) eachTenure(clause string, args []any, f func(model.Tenure)) error {
	query := "SELECT user_id, company, began, ended, name, address FROM terms WHERE " + clause + " ORDER BY user_id, revision, seq"
	return t.each(query, args, func(rows *sql.Rows) error {
		var term model.Tenure
		err := rows.Scan(&term.User, &term.Company, instant{&term.Began}, instant{&term.Ended}, &term.Name, &term.Address)
		f(term)
		return err
	})
}
