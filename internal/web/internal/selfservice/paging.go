package selfservice

import "strconv"

const pageSize = 50

// stretch says which items of a list a page has, counting from 1.
type stretch struct{ First, Last, Total int }

// part is one page of a list.
type part[T any] struct {
	Items []T
	stretch
}

// from returns how many items of a list come before the page that is asked for.
func (v *visit) from() int {
	n, _ := strconv.Atoi(v.g.Query("from")) // anything else is the start
	return min(max(n, 0), 1<<30)
}

func partOf[T any](v *visit, all []T) part[T] {
	from := min(v.from(), len(all))
	last := min(from+pageSize, len(all))
	return part[T]{all[from:last], stretch{from + 1, last, len(all)}}
}
