package memdb

import (
	"math/rand/v2"

	"github.com/tidwall/btree"
)

// A place stands for a record from when its key is added to a table until that is deleted.
type place int

// places is the index that has a table's records.
type places struct {
	numbered
	// freeze and thaw convert a record to the form in which it is kept, and back. Each returns one that has its form already.
	freeze, thaw func(any) any
}

func itself(record any) any { return record }

// A shelf has the records at neighbouring places. A tree of shelves is small enough to stay in the processor's cache,
// where one of records is not. A shelf in a tree is never changed, and never empty.
type shelf struct {
	first   place
	records *[shelfSize]any
}

const shelfSize = 16

func shelfFor(at place) shelf { return shelf{first: at - at%shelfSize} }

// treeOptions ask for small nodes, because each write copies a path of them.
var treeOptions = btree.Options{Degree: 8, NoLocks: true}

func (*places) newTree() any {
	return btree.NewBTreeGOptions(func(a, b shelf) bool { return a.first < b.first }, treeOptions)
}

func (*places) copyTree(tree any) any { return tree.(*btree.BTreeG[shelf]).Copy() }

func (p *places) recordAt(tree any, at place) any {
	found, _ := tree.(*btree.BTreeG[shelf]).Get(shelfFor(at))
	return p.thaw(found.records[at%shelfSize])
}

// free returns the place after the last that is taken.
func (p *places) free(r Reader) place {
	last, found := r.peek(p.numbered).(*btree.BTreeG[shelf]).Max()
	if !found {
		return 0
	}
	taken := shelfSize
	for last.records[taken-1] == nil {
		taken--
	}
	return last.first + place(taken)
}

func (p *places) update(tx *Txn, at place, _, record any) {
	s := shelfFor(at)
	s.records = new([shelfSize]any)
	if old, found := tx.peek(p.numbered).(*btree.BTreeG[shelf]).Get(s); found {
		*s.records = *old.records
	}
	if s.records[at%shelfSize] = p.freeze(record); *s.records == [shelfSize]any{} {
		remove(tx, p, s)
	} else {
		insert(tx, p, s)
	}
}

func (p *places) loader() (func(loaded), func() (any, error)) {
	tree := p.newTree().(*btree.BTreeG[shelf])
	var s shelf
	add := func(r loaded) {
		if r.place%shelfSize == 0 {
			s = shelf{r.place, new([shelfSize]any)}
			tree.Load(s)
		}
		s.records[r.place%shelfSize] = r.frozen
	}
	return add, func() (any, error) { return compact(tree), nil }
}

func remove[E any](tx *Txn, index treeIndex, e E) { tx.writable(index).(*btree.BTreeG[E]).Delete(e) }

// insert now and then does what compact does, to a stretch of the tree. While that grows by an eighth, about all of it has its turn.
func insert[E any](tx *Txn, index treeIndex, e E) {
	const stretch = 512
	tree := tx.writable(index).(*btree.BTreeG[E])
	if _, replaced := tree.Set(e); replaced || tree.Len() < 8*stretch || rand.N(stretch) >= 8 {
		return
	}
	from, _ := tree.GetAt(max(0, rand.N(tree.Len()+stretch)-stretch))
	left := stretch
	tree.AscendMut(from, func(E) bool { left--; return left > 0 })
}

// compact copies every node of a tree. One that was split keeps the array of twice its size that it came from.
func compact[E any](tree *btree.BTreeG[E]) *btree.BTreeG[E] {
	tree = tree.Copy()
	tree.WalkMut(func([]E) bool { return true })
	return tree
}
