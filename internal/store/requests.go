package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"maps"
	"slices"

	"github.com/memberbridge/memberbridge/internal/model"
)

// RequestsKept is how many successful requests of a connection its log keeps, and how many failed ones.
//
// So a busy sync doesn't push out a failure.
const RequestsKept = 200

// LogRequests appends to the logs of several connections, each in order of time.
func (s *Store) LogRequests(ctx context.Context, logs map[string][]model.Request) error {
	return s.update(ctx, func(t tx) error {
		for _, connection := range slices.Sorted(maps.Keys(logs)) {
			if err := t.logRequests(connection, logs[connection]); err != nil {
				return err
			}
		}
		return nil
	})
}

func (t tx) logRequests(connection string, requests []model.Request) error {
	var last [2]int64 // by whether the request was refused
	var count [2]int  // by whether it failed
	var rows [][]any
	for i, r := range slices.Backward(requests) {
		failed, refused := 0, 0
		if r.Failed() {
			failed = 1
		}
		if r.Refused() {
			refused = 1
		}
		last[refused] = max(last[refused], millis(r.At))
		if count[failed]++; count[failed] > RequestsKept {
			continue
		}
		body, err := json.Marshal(r)
		if err != nil {
			return err
		}
		rows = append(rows, []any{connection, int64(i + 1 - len(requests)), text(r.User), failed, body})
	}
	var seq int64
	err := t.row(`INSERT INTO activity VALUES (?, ?, ?, ?) ON CONFLICT (connection) DO UPDATE SET seq = activity.seq + excluded.seq,
		last_success = CASE WHEN excluded.last_success > activity.last_success THEN excluded.last_success ELSE activity.last_success END,
		last_failure = CASE WHEN excluded.last_failure > activity.last_failure THEN excluded.last_failure ELSE activity.last_failure END
		RETURNING seq`, connection, len(requests), last[0], last[1]).Scan(&seq)
	if err != nil {
		return err
	}
	for _, row := range rows {
		row[1] = row[1].(int64) + seq // it was counted back from the newest
	}
	if err := t.insert("INSERT INTO requests", "", rows); err != nil {
		return err
	}
	for failed, n := range count {
		if n == 0 {
			continue
		}
		err := t.exec(`DELETE FROM requests WHERE connection = ? AND failed = ? AND seq <=
			(SELECT seq FROM requests WHERE connection = ? AND failed = ? ORDER BY seq DESC LIMIT 1 OFFSET ?)`,
			connection, failed, connection, failed, RequestsKept)
		if err != nil {
			return err
		}
	}
	return nil
}

// Requests returns a connection's log, newest first.
func (s *Store) Requests(ctx context.Context, connection string) (requests []model.Request, err error) {
	err = s.view(ctx, func(t tx) error {
		return t.each("SELECT body FROM requests WHERE connection = ? ORDER BY seq DESC", []any{connection}, func(rows *sql.Rows) error {
			var body sql.RawBytes
			if err := rows.Scan(&body); err != nil {
				return err
			}
			requests = append(requests, model.Request{})
			return json.Unmarshal(body, &requests[len(requests)-1])
		})
	})
	return requests, err
}

// Activity returns when each connection that has made a request last succeeded and failed.
func (s *Store) Activity(ctx context.Context) (map[string]model.Activity, error) {
	activity := map[string]model.Activity{}
	err := s.view(ctx, func(t tx) error {
		return t.each("SELECT connection, last_success, last_failure FROM activity", nil, func(rows *sql.Rows) error {
			var connection string
			var a model.Activity
			err := rows.Scan(&connection, instant{&a.LastSuccess}, instant{&a.LastFailure})
			activity[connection] = a
			return err
		})
	})
	return activity, err
}
