package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"strings"
)

// migrations holds the statements that lead to each schema version from the
// one before. A released entry never changes. The version also covers the
// encoding of records, so a new field or kind of record adds an entry, even an empty one.
// Backups hold columns of the types BIGINT, INTEGER, TEXT and {blob}, and no sequences.
var migrations = []string{
	`CREATE TABLE head (revision BIGINT NOT NULL, stamp TEXT NOT NULL);
	CREATE TABLE revisions (revision BIGINT PRIMARY KEY, stamp TEXT NOT NULL, at BIGINT NOT NULL, refs {blob} NOT NULL);
	CREATE TABLE records (kind TEXT NOT NULL, id TEXT NOT NULL, body {blob} NOT NULL, crc BIGINT NOT NULL, PRIMARY KEY (kind, id));
	CREATE TABLE events (
		revision BIGINT NOT NULL, seq INTEGER NOT NULL, at BIGINT NOT NULL, actor TEXT NOT NULL, action TEXT NOT NULL,
		user_id TEXT NOT NULL, company TEXT NOT NULL, connection TEXT NOT NULL,
		verdict TEXT NOT NULL, reason TEXT NOT NULL, detail TEXT NOT NULL,
		PRIMARY KEY (revision, seq));
	CREATE INDEX events_by_user ON events (user_id, revision, seq);
	CREATE TABLE terms (
		user_id TEXT NOT NULL, revision BIGINT NOT NULL, seq INTEGER NOT NULL, company TEXT NOT NULL,
		began BIGINT NOT NULL, ended BIGINT NOT NULL, name TEXT NOT NULL, address TEXT NOT NULL,
		PRIMARY KEY (user_id, revision, seq));
	CREATE TABLE dirty (
		kind TEXT NOT NULL, id TEXT NOT NULL, priority INTEGER NOT NULL, revision BIGINT NOT NULL, since BIGINT NOT NULL,
		attempts INTEGER NOT NULL, retry_at BIGINT NOT NULL, error TEXT NOT NULL,
		PRIMARY KEY (kind, id));
	CREATE INDEX dirty_by_turn ON dirty (priority, retry_at, revision);
	CREATE TABLE requests (connection TEXT NOT NULL, seq BIGINT NOT NULL, user_id TEXT NOT NULL, failed INTEGER NOT NULL, body {blob} NOT NULL,
		PRIMARY KEY (connection, seq));
	CREATE TABLE activity (connection TEXT PRIMARY KEY, seq BIGINT NOT NULL, last_success BIGINT NOT NULL, last_failure BIGINT NOT NULL);
	CREATE TABLE notes (name TEXT PRIMARY KEY, body {blob} NOT NULL);
	CREATE TABLE leases (name TEXT PRIMARY KEY, holder TEXT NOT NULL, expires BIGINT NOT NULL)`,
	``, // new fields and kinds of record
	// Also users, accounts and past addresses.
	`CREATE TABLE queued (
		queue TEXT NOT NULL, kind TEXT NOT NULL, id TEXT NOT NULL, priority INTEGER NOT NULL, revision BIGINT NOT NULL, since BIGINT NOT NULL,
		attempts INTEGER NOT NULL, retry_at BIGINT NOT NULL, error TEXT NOT NULL,
		PRIMARY KEY (queue, kind, id));
	INSERT INTO queued SELECT '', kind, id, priority, revision, since, attempts, retry_at, error FROM dirty;
	DROP TABLE dirty;
	ALTER TABLE queued RENAME TO dirty;
	CREATE INDEX dirty_by_turn ON dirty (queue, priority, retry_at, revision);
	CREATE TABLE changes (revision BIGINT PRIMARY KEY, stamp TEXT NOT NULL, at BIGINT NOT NULL, entries TEXT NOT NULL);
	INSERT INTO changes SELECT 0, stamp, 0, '' FROM head;
	CREATE TABLE remotes (
		target TEXT NOT NULL, kind TEXT NOT NULL, id TEXT NOT NULL, remote_id TEXT NOT NULL, adopted INTEGER NOT NULL, seats TEXT NOT NULL,
		PRIMARY KEY (target, kind, id))`,
	``, // committees, confirmations, and new fields
	``, // past domains
	``, // new fields of accounts, past addresses and imports
	``, // the version of the rules, and new fields of contacts and reviews
}

// migrate brings the schema up to date in one transaction, or refuses a newer one.
func (s *Store) migrate(ctx context.Context) error {
	return s.update(ctx, func(t tx) error {
		version, err := t.schemaVersion()
		switch {
		case err != nil:
			return err
		case version > len(migrations):
			return fmt.Errorf("its schema is version %d, and this memberbridge knows only up to %d: run the newer release that wrote it", version, len(migrations))
		case version == len(migrations):
			return nil
		}
		// Each commit locks this row too, so none is under way from here on.
		if err := t.exec("UPDATE schema_version SET version = ?", len(migrations)); err != nil {
			return err
		}
		if err := t.migrateFrom(version); err != nil {
			return err
		}
		if version == 0 {
			return t.startLog()
		}
		return nil
	})
}

// rewrites has, by the schema version that it leads to, what a migration does to the tables
// beyond SQL's means. What takes the roster's rules is left to its first start.
var rewrites = map[int]func(tx) error{3: tx.convertUsers}

func (t tx) migrateFrom(version int) error {
	for i := version; i < len(migrations); i++ {
		err := t.script(migrations[i])
		if rewrite := rewrites[i+1]; err == nil && rewrite != nil {
			err = rewrite(t)
		}
		if err != nil {
			return fmt.Errorf("migrating to schema version %d: %w", i+1, err)
		}
	}
	return nil
}

// schemaVersion locks out other migrations, and returns 0 for a new database.
func (t tx) schemaVersion() (version int, err error) {
	if err := t.script(t.migrationLock); err != nil {
		return 0, err
	}
	var exists int
	if err := t.row(t.hasSchema).Scan(&exists); err != nil {
		return 0, err
	}
	if exists == 0 {
		return 0, t.script("CREATE TABLE schema_version (version INTEGER NOT NULL); INSERT INTO schema_version VALUES (0)")
	}
	err = t.row("SELECT version FROM schema_version").Scan(&version)
	if errors.Is(err, sql.ErrNoRows) {
		return 0, damaged(errors.New("it has no schema version"))
	}
	return version, err
}

func (t tx) script(statements string) error {
	for statement := range strings.SplitSeq(strings.ReplaceAll(statements, "{blob}", t.blob), ";") {
		if strings.TrimSpace(statement) == "" {
			continue
		}
		if err := t.exec(statement); err != nil {
			return err
		}
	}
	return nil
}

func (t tx) startLog() error {
	stamp := rand.Text()
	if err := t.exec("INSERT INTO head VALUES (0, ?)", stamp); err != nil {
		return err
	}
	if err := t.exec("INSERT INTO changes VALUES (0, ?, 0, '')", stamp); err != nil {
		return err
	}
	return t.exec("INSERT INTO revisions VALUES (0, ?, "+t.now+", ?)", stamp, []byte("[]"))
}
