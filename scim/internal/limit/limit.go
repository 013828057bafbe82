// Package limit holds the bounds on what an identity provider may send.
// docs/reference/limits.md is made from them, and ServiceProviderConfig announces those it has a field for.
package limit

const (
	// Body is the size of a request's body. Past it: 413.
	Body = 16 << 20
	// BodySearched is how much of a larger one is still searched for a loss of access.
	BodySearched = 4 * Body
	// InFlight is the bytes in one connection's large requests and answers at a time. A body counts four times. More waits, and gets
	// 429 after 30 seconds.
	InFlight = Body
	// InFlightInAll is the same for all connections together.
	InFlightInAll = 3 * InFlight
	// OpenRequests is how many requests one connection can have under way on a node. Past it: 429.
	OpenRequests = 256
	// User is the size of one user's attributes, as stored. Past it: 413.
	User = 256 << 10
	// JSONDepth is how deeply objects and arrays may nest. Past it: 400 `invalidSyntax`.
	JSONDepth = 32

	// BulkOperations is the operations in a Bulk request, or five seconds' worth of `rate_limit` if that is less. Past it: 413.
	BulkOperations = 1000
	// BulkLosses is how many losses of access are still applied from a larger one.
	BulkLosses = 10 * BulkOperations
	// PatchOperations is the operations in a PATCH. Past it: 413.
	PatchOperations = 10_000
	// PatchSteps is the work for the PATCH operations of one request, Bulk included. A step is one comparison with one element or two
	// bytes of a path, and each key or element of a value takes 20. Past it: 400 `tooMany`.
	PatchSteps = 2_000_000

	// FilterLength is the size of a filter, a path or a list of attributes. Past it: 400 `invalidFilter` or `invalidPath`.
	FilterLength = 16 << 10
	// FilterDepth is how deeply a filter's brackets may nest.
	FilterDepth = 32
	// FilterTerms is the most comparisons in a filter.
	FilterTerms = 200

	// DefaultPage is the size of a page when the client names none.
	DefaultPage = 100
	// Page is the most resources on a page.
	Page = 1000
)
