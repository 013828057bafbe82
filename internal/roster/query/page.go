package query

import (
	"iter"
)

// The sizes of a page.
const (
	// DefaultPageSize is the items on a page of a list, unless `limit` is given.
	DefaultPageSize = 100
	// MaxPageSize is the most items on a page.
	MaxPageSize = 1000
)

// Paging asks for one page of a list.
type Paging struct {
	After string `json:"cursor,omitempty" doc:"the next of the page before"`
	Limit int    `json:"limit,omitempty" doc:"the size of a page: 100 by default, and 1000 at most"`
	// Count asks for Page.Rest, which takes reading the list to its end.
	Count bool `json:"-"`
}

// Size returns how many items the page has at most.
func (p Paging) Size() int {
	if p.Limit <= 0 {
		return DefaultPageSize
	}
	return min(p.Limit, MaxPageSize)
}

// Page is a part of a list.
type Page[T any] struct {
	// Items is never nil.
	Items []T
	// Next is empty on the last page.
	Next string
	// Rest counts the items after these, if Paging.Count asked for it. With Uncounted there are more than that.
	Rest      int
	Uncounted bool
}

// Extent is what a page says about its list.
type Extent struct {
	Shown, Rest int
	Uncounted   bool
	Next        string
}

// Extent returns the page without its items.
func (p Page[T]) Extent() Extent { return Extent{len(p.Items), p.Rest, p.Uncounted, p.Next} }

// PageOf takes a page from records that start after p.After.
func PageOf[R, T any](p Paging, records iter.Seq[R], key func(R) string, show func(R) T) Page[T] {
	page := Page[T]{Items: []T{}}
	var last R
	for record := range records {
		if len(page.Items) < p.Size() {
			page.Items, last = append(page.Items, show(record)), record
			continue
		}
		if page.Next == "" {
			page.Next = key(last)
		}
		if !p.Count {
			break
		}
		page.Rest++
	}
	return page
}

// Itself shows a record as it is.
func Itself[T any](record T) T { return record }

// Where yields the records that keep selects.
func Where[T any](records iter.Seq[T], keep func(T) bool) iter.Seq[T] {
	return func(yield func(T) bool) {
		for record := range records {
			if keep(record) && !yield(record) {
				return
			}
		}
	}
}

// Exists reports whether there is any record.
func Exists[T any](records iter.Seq[T]) bool {
	for range records {
		return true
	}
	return false
}

// First returns the first record, or nil.
func First[T any](records iter.Seq[*T]) *T {
	for record := range records {
		return record
	}
	return nil
}

// Matches reports whether a value passes a filter that may be unset.
func Matches[T comparable](filter, value T) bool {
	var unset T
	return filter == unset || filter == value
}

// Either returns whichever version of a changed record exists.
func Either[T any](before, after *T) *T {
	if after != nil {
		return after
	}
	return before
}
