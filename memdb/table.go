package memdb

import (
	"errors"
	"fmt"
	"iter"
	"strconv"

	gomemdb "github.com/hashicorp/go-memdb"
)

// ErrDuplicate is returned for a record whose value in a unique index belongs to another.
var ErrDuplicate = errors.New("duplicate value in a unique index")

// Table describes a set of records of type T, each with a key of its own.
type Table[T any] struct {
	primary Unique[T]
	uniques []*Unique[T]
	hashed  []*UniqueList[T]
	lists   []*List[T]
}

// NewTable declares a table. The key function must not return "".
func NewTable[T any](name string, key func(*T) string) *Table[T] {
	return &Table[T]{primary: Unique[T]{index{name, "id"}, key}}
}

// Unique is an index in which a value has one record at most.
type Unique[T any] struct {
	index
	value func(*T) string
}

// Unique declares a unique index. A record whose value is "" is left out of it.
func (t *Table[T]) Unique(value func(*T) string) *Unique[T] {
	u := &Unique[T]{index{t.primary.table, "unique" + strconv.Itoa(len(t.uniques))}, value}
	t.uniques = append(t.uniques, u)
	return u
}

// Get returns the record with this value, or nil.
func (u *Unique[T]) Get(r Reader, value string) *T {
	record, _ := r.get(slot{&u.index, value}).(*T)
	return record
}

func (u *Unique[T]) update(tx *Txn, old, record *T) {
	if old != nil {
		tx.written[slot{&u.index, u.value(old)}] = nil
	}
	if record != nil {
		if value := u.value(record); value != "" {
			tx.written[slot{&u.index, value}] = record
		}
	}
}

// Get returns the record with this key, or nil.
func (t *Table[T]) Get(r Reader, key string) *T { return t.primary.Get(r, key) }

// All yields every record, in the order of their keys.
func (t *Table[T]) All(r Reader) iter.Seq[*T] { return t.After(r, "") }

// After yields the records whose keys follow key, in order.
func (t *Table[T]) After(r Reader, key string) iter.Seq[*T] {
	return func(yield func(*T) bool) {
		it, err := r.records().LowerBound(t.primary.table, t.primary.name, new(query).of(key)...)
		must(err)
		for found := it.Next(); found != nil; found = it.Next() {
			if record := found.(*T); t.primary.value(record) != key && !yield(record) {
				return
			}
		}
	}
}

// Put adds a record or replaces the one with its key, which it returns.
// After an error the transaction is as it was.
func (t *Table[T]) Put(tx *Txn, record *T) (replaced *T, err error) {
	key := t.primary.value(record)
	if key == "" {
		return nil, t.keyless()
	}
	old := t.Get(tx, key)
	if other := t.rival(tx, old, record); other != nil {
		return nil, t.duplicate(record, other)
	}
	must(tx.write.Insert(t.primary.table, record))
	t.update(tx, old, record)
	return old, nil
}

func (t *Table[T]) keyless() error {
	return fmt.Errorf("memdb: a record of %s has no key", t.primary.table)
}

func (t *Table[T]) duplicate(record, other *T) error {
	return fmt.Errorf("memdb: %s %q and %q: %w", t.primary.table, t.primary.value(record), t.primary.value(other), ErrDuplicate)
}

func (t *Table[T]) update(tx *Txn, old, record *T) {
	t.primary.update(tx, old, record)
	for _, u := range t.uniques {
		u.update(tx, old, record)
	}
	for _, u := range t.hashed {
		u.update(tx, old, record)
	}
	for _, l := range t.lists {
		l.update(tx, old, record)
	}
}

// rival returns a record that has one of the unique values that record has and old lacks, or nil.
func (t *Table[T]) rival(tx *Txn, old, record *T) *T {
	for _, u := range t.uniques {
		if value := u.value(record); value != "" && (old == nil || u.value(old) != value) {
			if other := u.Get(tx, value); other != nil {
				return other
			}
		}
	}
	for _, u := range t.hashed {
		if other := u.rival(tx, old, record); other != nil {
			return other
		}
	}
	return nil
}

// Delete removes the record with this key and returns it, or nil if there is none.
func (t *Table[T]) Delete(tx *Txn, key string) *T {
	old := t.Get(tx, key)
	if old == nil {
		return nil
	}
	must(tx.write.Delete(t.primary.table, old))
	t.update(tx, old, nil)
	return old
}

func (t *Table[T]) schema() (*gomemdb.TableSchema, []anyList) {
	table := &gomemdb.TableSchema{Name: t.primary.table, Indexes: map[string]*gomemdb.IndexSchema{}}
	for _, u := range append([]*Unique[T]{&t.primary}, t.uniques...) {
		table.Indexes[u.name] = &gomemdb.IndexSchema{Name: u.name, Unique: true, AllowMissing: u != &t.primary, Indexer: indexer[T](u.value)}
	}
	var lists []anyList
	for _, u := range t.hashed {
		lists = append(lists, u)
	}
	for _, l := range t.lists {
		lists = append(lists, l)
	}
	return table, lists
}

// must panics on the errors that go-memdb has left once types are checked:
// a table or index that was not given to New.
func must(err error) {
	if err != nil {
		panic(fmt.Errorf("memdb: %w", err))
	}
}
