package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

var postgresDialect = dialect{
	shared:        true,
	blob:          "BYTEA",
	forUpdate:     " FOR UPDATE",
	migrationLock: "SELECT pg_advisory_xact_lock(hashtext('memberbridge schema'))",
	hasSchema:     "SELECT count(*) FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'schema_version'",
	columns:       "SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = current_schema() ORDER BY table_name, ordinal_position",
	unhurried:     "SET LOCAL lock_timeout = 0; SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = '2min'; SET LOCAL tcp_user_timeout = '2min'",
	now:           "CAST(extract(epoch FROM clock_timestamp()) * 1000 AS BIGINT)",
	bodyHas:       `strpos(lower(encode(body, 'escape') COLLATE "C"), encode(?, 'escape')) > 0`,
	rowsPerInsert: 200,
	numbered:      true,
	snapshot:      sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true},
	latest:        sql.TxOptions{Isolation: sql.LevelReadCommitted},
}

// OpenPostgres opens a PostgreSQL database, which several nodes may share, and makes its tables.
func OpenPostgres(ctx context.Context, url string) (*Store, error) {
	config, err := parsePostgresURL(url)
	if err != nil {
		return nil, err
	}
	s, name := connectPostgres(config)
	if err = s.migrate(unhurried(ctx)); err == nil {
		err = s.stopSampling(unhurried(ctx))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("opening %s: %w", name, withRemedy(err)), s.Close())
	}
	return s, nil
}

// vitalConnections and generalConnections are the sizes of a node's two pools of connections to PostgreSQL.
const vitalConnections, generalConnections = 6, 6

// connectPostgres returns a store whose schema is unchecked, and a name for it that has no password.
func connectPostgres(config *pgx.ConnConfig) (s *Store, name string) {
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = 5 * time.Second
	}
	if _, named := config.RuntimeParams["application_name"]; !named {
		config.RuntimeParams["application_name"] = "memberbridge"
	}
	config.RuntimeParams["client_encoding"] = "UTF8" // whatever the role's default is
	// A standby's answers may be stale. Of several hosts, this also finds the primary.
	config.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	pool := func(size int) pools {
		db := stdlib.OpenDB(*config, stdlib.OptionAfterConnect(setUpSession))
		db.SetMaxOpenConns(size)
		db.SetMaxIdleConns(size)
		db.SetConnMaxIdleTime(time.Minute)
		return pools{db, db}
	}
	s = &Store{dialect: postgresDialect, vital: pool(vitalConnections), pools: pool(generalConnections), backingUp: make(chan struct{}, 1)}
	return s, fmt.Sprintf("the database %s on %s", config.Database, config.Host)
}

// setUpSession has the server end the transaction of a node that falls silent,
// and answer no commit before it is on disk, whatever its defaults are.
func setUpSession(ctx context.Context, conn *pgx.Conn) error {
	// In another encoding, one name that it can't hold would fail its whole batch. SQL_ASCII holds any.
	if encoding := conn.PgConn().ParameterStatus("server_encoding"); encoding != "UTF8" && encoding != "SQL_ASCII" {
		refusal := fmt.Errorf("its encoding is %s: give one that was made with ENCODING 'UTF8' TEMPLATE template0", encoding)
		return errors.Join(refusal, conn.Close(ctx))
	}
	_, err := conn.Exec(ctx, fmt.Sprintf(`SET idle_in_transaction_session_timeout = %[1]d; SET lock_timeout = %[2]d;
		SET tcp_user_timeout = %[1]d; SET tcp_keepalives_idle = 2; SET tcp_keepalives_interval = 1; SET tcp_keepalives_count = 3;
		SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`,
		nodeSilence.Milliseconds(), lockAttempt.Milliseconds()))
	if err != nil {
		return errors.Join(err, conn.Close(ctx))
	}
	return nil
}

// PostgreSQL's codes for errors.
const lockTimeout, noPrivilege = "55P03", "42501"

func hasCode(err error, code string) bool {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return ok && refusal.Code == code
}

func isLockTimeout(err error) bool { return hasCode(err, lockTimeout) }
