package model

import "cmp"

// Limits bound what is stored for one connection. config/keys.go says what each means.
type Limits struct {
	Usage
	// Values bounds the values in one attribute of a user, their groups, and their past addresses. Their emails get a tenth of it.
	Values int
	// Namesakes bounds the connection's users, and their past addresses, with one name before the @.
	Namesakes int
}

// DefaultLimits leave room for a company of 100,000, and fit in 1 GiB of memory.
var DefaultLimits = Limits{
	Usage:  Usage{Users: 250_000, Pending: 150_000, Groups: 50_000, Seats: 1_500_000, Bytes: 512 << 20},
	Values: 1000, Namesakes: 25_000,
}

// OrDefault returns the limits with the default for each that is 0.
func (l Limits) OrDefault() Limits {
	d := DefaultLimits
	return Limits{
		Usage{cmp.Or(l.Users, d.Users), cmp.Or(l.Pending, d.Pending), cmp.Or(l.Groups, d.Groups), cmp.Or(l.Seats, d.Seats), cmp.Or(l.Bytes, d.Bytes)},
		cmp.Or(l.Values, d.Values), cmp.Or(l.Namesakes, d.Namesakes),
	}
}
