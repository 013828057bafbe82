package model

import "time"

// Date is a day in UTC, as 2027-12-31, or "" for none. Dates sort as text.
type Date string

// DateOf returns the day on which a time falls.
func DateOf(t time.Time) Date { return Date(t.UTC().Format(time.DateOnly)) }

// Start returns the day's first instant.
func (d Date) Start() time.Time {
	t, _ := time.Parse(time.DateOnly, string(d)) // no date is the zero time
	return t
}

// End returns the first instant of the next day.
func (d Date) End() time.Time { return d.Start().AddDate(0, 0, 1) }

// InWords returns the date as 31 December 2027.
func (d Date) InWords() string { return d.Start().Format("2 January 2006") }
