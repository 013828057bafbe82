package model

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"strings"
	"time"
	"unique"
)

// frozenAccount is an account as the index keeps it. Accounts are most of the heap, and the collector follows
// each pointer in it at every collection. This has three instead of two dozen, and a third of the bytes.
type frozenAccount struct {
	id     string
	shared unique.Handle[sharedFields]
	// rest has the texts, none twice, and then the numbers: each text's place and length, and the other fields.
	rest    string
	numbers int
}

// sharedFields are the same in many accounts.
type sharedFields struct {
	kind                                      Kind
	admission                                 Admission
	company, connection, releasedBy, handover string
}

// thawedAccount is one allocation. Whatever keeps one of its texts keeps them all, but for the ids and the sharedFields.
type thawedAccount struct {
	Account
	asserted Asserted
}

func (u *Account) freeze() *frozenAccount {
	c := codec{freezing: true, texts: make([]byte, 0, 512+u.Size()), written: make([]byte, 0, 128)}
	own := thawedAccount{Account: *u}
	if u.Asserted != nil {
		own.asserted = *u.Asserted
	}
	if own.UserID == own.SCIMID {
		own.UserID = sameID
	}
	own.code(&c)
	shared := unique.Make(sharedFields{u.Kind, u.Admission, u.Company, u.Connection, u.ReleasedBy, u.Handover})
	return &frozenAccount{u.SCIMID, shared, string(append(c.texts, c.written...)), len(c.texts)}
}

// sameID stands for a user's id that is their account's.
const sameID = "\x00"

func (f *frozenAccount) thaw() *Account {
	u, s := new(thawedAccount), f.shared.Value()
	u.SCIMID, u.Kind, u.Admission, u.Company, u.Connection, u.ReleasedBy, u.Handover = f.id, s.kind, s.admission, s.company, s.connection, s.releasedBy, s.handover
	if u.code(&codec{read: f.rest, next: f.numbers}); u.UserID == sameID {
		u.UserID = f.id
	} else {
		u.UserID = strings.Clone(u.UserID)
	}
	return &u.Account
}

// code writes or reads each field that is in frozenAccount.rest.
func (u *thawedAccount) code(c *codec) {
	if a := &u.asserted; c.flag(u.Asserted != nil) {
		// The document goes first, since it has most of the others in it.
		u.Asserted = a
		c.text(&a.Document.coded, &a.UserName, &a.ExternalID, &a.Email)
		for i := range list(c, &a.Emails) {
			c.text(&a.Emails[i])
		}
	}
	p := &u.Profile
	c.text(&u.Email, (*string)(&u.Wanted), (*string)(&u.Address), &u.UserID,
		&p.Name, &p.GivenName, &p.FamilyName, &p.Title, &p.Department, &p.EmployeeNumber, &p.Phone, &p.Mobile, &p.Language)
	u.Active, u.Spare, u.SignedUp, u.Kept, u.Demoted = c.flag(u.Active), c.flag(u.Spare), c.flag(u.SignedUp), c.flag(u.Kept), c.flag(u.Demoted)
	u.Version, u.Created, u.Modified = c.number(u.Version), c.time(u.Created), c.time(u.Modified)
	if c.flag(u.Since != nil) {
		u.Since = new(c.time(*cmp.Or(u.Since, &u.Created)))
	}
	if c.flag(u.Run != nil) {
		run := cmp.Or(u.Run, &Run{})
		u.Run = &Run{c.time(run.From), c.time(run.Until)}
	}
	for i := range list(c, &u.Decisions) {
		d := &u.Decisions[i]
		c.text((*string)(&d.Address), &d.Company, (*string)(&d.Reason), &d.Review)
		d.Approved = c.flag(d.Approved)
	}
}

// codec freezes what its methods are given, and returns that. Or else it returns what it thaws.
type codec struct {
	freezing       bool
	texts, written []byte
	read           string
	next           int
}

func (c *codec) number(n int64) int64 {
	if c.freezing {
		c.written = binary.AppendUvarint(c.written, uint64(n))
		return n
	}
	// As binary.Uvarint, which would need a copy.
	var value uint64
	for shift := 0; ; shift += 7 {
		b := c.read[c.next]
		c.next++
		if value |= uint64(b&0x7f) << shift; b < 0x80 {
			return int64(value)
		}
	}
}

func (c *codec) flag(set bool) bool {
	var n int64
	if set {
		n = 1
	}
	return c.number(n) == 1
}

func (c *codec) time(t time.Time) time.Time {
	return time.Unix(c.number(t.Unix()), c.number(int64(t.Nanosecond()))).UTC()
}

func (c *codec) text(texts ...*string) {
	for _, text := range texts {
		size := int(c.number(int64(len(*text))))
		switch {
		case size == 0:
		case c.freezing:
			start := bytes.Index(c.texts, []byte(*text))
			if start < 0 {
				start, c.texts = len(c.texts), append(c.texts, *text...)
			}
			c.number(int64(start))
		default:
			*text = c.read[c.number(0):][:size]
		}
	}
}

// list codes a slice's length, and gives the account a slice of its own, which is nil if it is empty.
func list[T any](c *codec, elements *[]T) int {
	n := int(c.number(int64(len(*elements))))
	if n > 0 {
		*elements = append(make([]T, 0, n), *elements...)[:n]
	}
	return n
}
