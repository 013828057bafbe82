package store

import (
	"context"
	"database/sql"
	"maps"
	"slices"
	"sync"
)

// prepared keeps the statements that SQLite's writes repeat, since parsing
// them costs about as much as running them. pgx does that by itself.
type prepared struct {
	db *sql.DB

	mu    sync.Mutex
	ready map[string]*sql.Stmt
	// missed has the queries that were asked for and aren't ready. The transaction
	// that asks has the only connection, so they are prepared before the next.
	missed map[string]bool
}

// on returns p if its statements are for a pool, and otherwise nil.
func (p *prepared) on(db *sql.DB) *prepared {
	if p == nil || p.db != db {
		return nil
	}
	return p
}

// get returns a query's statement, or nil. The query must be one of a fixed few.
func (p *prepared) get(query string) *sql.Stmt {
	if p == nil {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	stmt := p.ready[query]
	if stmt == nil {
		p.missed[query] = true
	}
	return stmt
}

// catchUp prepares what was missed. It must be called outside a transaction.
func (p *prepared) catchUp(ctx context.Context) {
	if p == nil {
		return
	}
	p.mu.Lock()
	missed := slices.Collect(maps.Keys(p.missed))
	clear(p.missed)
	p.mu.Unlock()
	for _, query := range missed {
		// After an error, the transaction that needs the statement meets it too, and reports it.
		if stmt, err := p.db.PrepareContext(ctx, query); err == nil { // closed with the database
			p.mu.Lock()
			p.ready[query] = stmt
			p.mu.Unlock()
		}
	}
}
