package memdb

import (
	"hash/maphash"
	"slices"
	"strings"

	"github.com/tidwall/btree"
)

// hashed is a [Lookup] or a [UniqueList] of any record type.
type hashed struct {
	numbered
	table  *table
	values func(to []string, record any) []string
	has    func(record any, value string) bool
	hash   func(string) uint64
	unique bool
}

func (t *table) addHashed(values func([]string, any) []string, has func(any, string) bool, unique bool) *hashed {
	seed := maphash.MakeSeed()
	h := &hashed{nextNumber(), t, values, has, func(s string) uint64 { return maphash.String(seed, s) }, unique}
	if t.trees = append(t.trees, h); unique {
		t.hashed = append(t.hashed, h)
	}
	return h
}

// hashedEntry is a record under a value's hash.
type hashedEntry struct {
	hash uint64
	place
}

func (*hashed) newTree() any {
	less := func(a, b hashedEntry) bool { return a.hash < b.hash || a.hash == b.hash && a.place < b.place }
	return btree.NewBTreeGOptions(less, btree.Options{Degree: 16, NoLocks: true}) // its entries are small, and each level is a miss of the cache
}

func (*hashed) copyTree(tree any) any { return tree.(*btree.BTreeG[hashedEntry]).Copy() }

// find appends up to a number of the records that have a value, in the order of their keys.
func (h *hashed) find(to []any, r Reader, value string, most int) []any {
	hash := h.hash(value)
	r.peek(h.numbered).(*btree.BTreeG[hashedEntry]).Ascend(hashedEntry{hash: hash}, func(e hashedEntry) bool {
		if e.hash != hash {
			return false
		}
		if record := h.table.places.recordAt(r.peek(h.table.places.numbered), e.place); h.has(record, value) {
			to = append(to, record)
		}
		return len(to) < most
	})
	if len(to) > 1 {
		key := h.table.primary.value
		slices.SortFunc(to, func(a, b any) int { return strings.Compare(key(a), key(b)) })
	}
	return to
}

func (h *hashed) get(r Reader, value string) any {
	var buffer [1]any
	h.find(buffer[:0], r, value, 1)
	return buffer[0]
}

// rival returns the record that has the value which record has and old lacks, or nil.
func (h *hashed) rival(tx *Txn, old, record any) (other any) {
	tx.eachChange(h.values, old, record, func(value string, added bool) {
		if added {
			other = h.get(tx, value)
		}
	})
	return other
}

func (h *hashed) update(tx *Txn, at place, old, record any) {
	tx.eachChange(h.values, old, record, func(value string, added bool) {
		e := hashedEntry{h.hash(value), at}
		sameHash := func(other string) bool { return other != "" && h.hash(other) == e.hash }
		if added {
			insert(tx, h, e)
		} else if record == nil || !slices.ContainsFunc(h.values(nil, record), sameHash) {
			remove(tx, h, e)
		}
	})
}
