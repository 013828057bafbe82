package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// readThrough brings a file into the system's cache. The check reads its pages one by one
// and out of order, which from a disk takes several times as long.
// The process must have no connection to the file: closing it would drop SQLite's locks.
func readThrough(ctx context.Context, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	for buffer := make([]byte, 1<<20); ctx.Err() == nil; {
		if _, err := file.Read(buffer); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// checkFile checks every page, and that the index of records agrees with its table.
func (s *Store) checkFile(ctx context.Context) error {
	// The first read recovers the log after a crash, which may outlast a second connection's patience.
	if err := s.check(ctx, "PRAGMA quick_check(sqlite_schema)"); err != nil {
		return err
	}
	var index error
	var beside sync.WaitGroup
	beside.Go(func() { index = s.check(ctx, "PRAGMA integrity_check(records)") })
	pages := s.check(ctx, "PRAGMA quick_check(1)")
	beside.Wait()
	return cmp.Or(pages, index)
}

func (s *Store) check(ctx context.Context, pragma string) error {
	var finding string
	err := s.single(ctx, s.vital.reads, pragma, nil, &finding)
	if refusal, ok := errors.AsType[*sqlite.Error](err); ok {
		switch refusal.Code() & 0xff {
		case sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR:
			return damaged(err)
		case sqlite3.SQLITE_IOERR:
			return fmt.Errorf("%w; is the disk full?", err)
		}
	}
	if err == nil && finding != "ok" {
		return damaged(errors.New(strings.ReplaceAll(finding, "\n", " ")))
	}
	return err
}
