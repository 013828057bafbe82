package console

import (
	"slices"
	"strconv"

	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// from returns the position at which a list is to start.
func (v *visit) from() int {
	n, _ := strconv.Atoi(v.query("from")) // anything else is the start
	return min(max(n, 0), 1<<30)
}

// pageSize is the length of most lists.
const pageSize = 50

func (v *visit) paging() query.Paging {
	return query.Paging{After: v.query("after"), Limit: pageSize, Count: true}
}

// everything asks for as much of a list as there can be on one page.
var everything = query.Paging{Limit: query.MaxPageSize}

// pager says which part of a list a page has, and links the others. A link is empty where there is no such part.
type pager struct {
	First, Last, Total int
	// Uncounted is set if there are more than Total.
	Uncounted             bool
	Noun                  string
	Start, Previous, Next string
}

// Paged returns the pager of a list that is entered by a cursor, and so only forwards.
func (w view) Paged(e query.Extent, noun string) pager {
	p := pager{Noun: noun, Uncounted: e.Uncounted}
	if w.Query("after") != "" {
		p.First, p.Start = w.v.from(), w.Keeping(w.Here(), "after", "", "from", "")
	}
	p.First, p.Last, p.Total = p.First+1, p.First+e.Shown, p.First+e.Shown+e.Rest
	if e.Next != "" {
		p.Next = w.Keeping(w.Here(), "after", e.Next, "from", strconv.Itoa(p.Last))
	}
	return p
}

func (v *visit) pager(route string, w people.Window, total int, noun string) pager {
	p := pager{First: w.From + 1, Last: min(w.From+w.Size, total), Total: total, Noun: noun}
	if w.From > 0 {
		p.Previous = v.path(v.keeping(route, "from", strconv.Itoa(max(w.From-w.Size, 0))))
	}
	if p.Last < total {
		p.Next = v.path(v.keeping(route, "from", strconv.Itoa(p.Last)))
	}
	return p
}

// pageOf returns the part of a whole list that the request asks for.
func pageOf[T any](v *visit, route string, all []T, noun string) ([]T, pager) {
	w := people.Window{From: min(v.from(), len(all)), Size: pageSize}
	p := v.pager(route, w, len(all), noun)
	return all[w.From:p.Last], p
}

// listing is a part of a list that the console has filtered itself.
type listing[T any] struct {
	Items []T
	Pager pager
}

// gather reads a list to its end.
func gather[T any](list func(query.Paging) (query.Page[T], error)) (all []T, _ error) {
	for paging := everything; ; {
		found, err := list(paging)
		all = append(all, found.Items...)
		if paging.After = found.Next; err != nil || found.Next == "" {
			return all, err
		}
	}
}

// searched returns the requested part of those items that have the request's search among their texts.
func searched[T any](v *visit, all []T, noun string, texts func(T) []string) (l listing[T]) {
	has := query.Searcher(v.query("q"))
	l.Items, l.Pager = pageOf(v, view{v: v}.Here(), slices.DeleteFunc(all, func(item T) bool { return !has(texts(item)...) }), noun)
	return l
}

// excerpt is the start of a long list.
type excerpt[T any] struct {
	Some []T
	More int
}

func excerptOf[T any](all []T, n int) excerpt[T] {
	n = min(len(all), n)
	return excerpt[T]{all[:n], len(all) - n}
}
