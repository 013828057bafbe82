package query

import (
	"errors"
	"fmt"

	"github.com/memberbridge/memberbridge/internal/engine"
	"github.com/memberbridge/memberbridge/policy"
)

// Code is the kind of a refusal, for errors.Is and for the API's clients. An
// error without one is a fault of ours, whose text is for the log alone.
type Code string

func (c Code) Error() string { return string(c) }

// The codes of an [Error].
const (
	// ErrUnauthenticated means that the token is missing, unknown, expired or revoked.
	ErrUnauthenticated Code = "unauthenticated"
	// ErrForbidden means that the token's role is too low, or that forward auth turns someone away.
	ErrForbidden Code = "forbidden"
	// ErrNotFound means that the request names something that doesn't exist.
	ErrNotFound Code = "not_found"
	// ErrInvalid means that a value could never be right.
	ErrInvalid Code = "invalid"
	// ErrConflict means that the request clashes with what is stored, such as a slug in use or a review that is closed.
	ErrConflict Code = "conflict"
	// ErrRefused means that the association's policy refuses it. The error also has the `reason`.
	ErrRefused Code = "refused"
	// ErrStale means that the request has a `seal`, and would no longer do what that dry run showed.
	//
	// To SCIM it means that the record is no longer at the version that the caller named.
	ErrStale Code = "stale"
	// ErrExpired means that a cursor of `/changes` is too old.
	ErrExpired Code = "expired"
	// ErrTooMany means that the client has sent too many of the same, such as wrong tokens.
	ErrTooMany Code = "too_many"
)

// ErrBusy and ErrUnavailable are worth a retry. They come with no [Error], and their text is for the log.
var (
	ErrBusy        = engine.ErrBusy
	ErrUnavailable = engine.ErrUnavailable
)

// Remedy is a choice with which an admin can get past a refusal. Each edge
// offers it in its own words: as a field, a flag or a box to tick.
type Remedy string

// The remedies.
const (
	// RemedyAllowShared means: add the domain with `allow_shared`.
	RemedyAllowShared Remedy = "allow_shared"
	// RemedyShareDomains means: turn `unique_domains` off in the policy.
	RemedyShareDomains Remedy = "share_domains"
	// RemedyAddDomain means: add the address's domain to the company, as an approval does with `add_domain`.
	RemedyAddDomain Remedy = "add_domain"
	// RemedyTakeAddress means: send `take_address`, which takes the address from the user who has it.
	RemedyTakeAddress Remedy = "take_address"
	// RemedyGiveEmail means: send the user's `email` in the same edit, to confirm that they shall have a contested address.
	RemedyGiveEmail Remedy = "give_email"
	// RemedyChooseAccount means: send `account` with a merge of users, to say which account counts.
	RemedyChooseAccount Remedy = "choose_account"
	// RemedyDateOrder means: send `date_order`, to say how the file's dates are written.
	RemedyDateOrder Remedy = "date_order"
	// RemedyAllowShort means: send `allow_short`, to confirm that over half of the company's users have left.
	RemedyAllowShort Remedy = "allow_short"
)

// Remedies has the words that continue a refusal's message, in the API's terms.
var Remedies = map[Remedy]string{
	RemedyAllowShared:   ", or set allow_shared to accept it all the same",
	RemedyShareDomains:  `, or run "memberbridge policy set --unique-domains=false"`,
	RemedyAddDomain:     " (an approval can, with add_domain).",
	RemedyTakeAddress:   " Set take_address to move it to this one.",
	RemedyGiveEmail:     ", or give the user's email in the same edit.",
	RemedyChooseAccount: ". Set account to the id of the one that shall count.",
	RemedyDateOrder:     ", or set date_order to dmy or mdy for the whole file",
	RemedyAllowShort:    ", or set allow_short if so many have left",
}

// Error is a refusal that is fit for whoever made the request.
type Error struct {
	Code Code
	// Field is the input at fault, by its name in the API, or the kind of record that is missing. It may be empty.
	Field string
	// Message is whole without Remedy, which may be empty.
	Message string
	Remedy  Remedy
	// Reason is set with ErrRefused. It is for admins: an IdP is told Message alone.
	Reason policy.Reason
}

func (e *Error) Error() string { return e.Message + Remedies[e.Remedy] }
func (e *Error) Unwrap() error { return e.Code }

// Fail returns an [Error] with a code.
func Fail(code Code, format string, args ...any) error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Refuse returns a refusal by the association's policy.
func Refuse(reason policy.Reason, format string, args ...any) error {
	return &Error{Code: ErrRefused, Message: fmt.Sprintf(format, args...), Reason: reason}
}

// RefusalIn returns a copy of the Error in err. Of any other error it has only the text.
func RefusalIn(err error) Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return *e
	}
	return Error{Message: err.Error()}
}

// InField names the field of what fail or refuse returned.
func InField(field string, err error) error {
	e := RefusalIn(err)
	e.Field = field
	return &e
}

// WithRemedy adds a remedy to what fail or refuse returned.
func WithRemedy(remedy Remedy, err error) error {
	e := RefusalIn(err)
	e.Remedy = remedy
	return &e
}

// Unavailable marks the failure of a read that went to SQL.
func Unavailable(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}

// ErrClosed is the answer of every public handle while the policy's signup_form is off.
var ErrClosed = Fail(ErrNotFound, "the association doesn't offer these pages")

// NeedsMail refuses something that works by mailed links, on a server that can't send them.
func NeedsMail(what string) error {
	return Fail(ErrInvalid, "%s needs outgoing mail and the base of its links: set MEMBERBRIDGE_SMTP_URL, MEMBERBRIDGE_MAIL_FROM and MEMBERBRIDGE_PUBLIC_URL, and restart the server", what)
}
