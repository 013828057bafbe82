package console

import (
	"net/http"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // for a reader's zone, where the system has no list of them

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/sheet"
	"github.com/memberbridge/memberbridge/internal/web/internal/guard"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

// The most that a form may send. One that is logged in may list thousands of reviews.
const (
	maxLoginForm = 16 << 10
	maxForm      = 8 << 20
	// maxUpload has room for the largest file in base64.
	maxUpload = sheet.MaxSize * 3 / 2
)

func (v *visit) readForm() error {
	if v.g.Request.Method != http.MethodPost {
		return nil
	}
	limit := int64(maxForm)
	if v.g.FullPath() == Root+"/import" && v.s.Require(access.ImportFiles) == nil {
		limit = maxUpload
	}
	form, err := page.ReadForm(v.g, limit)
	if err != nil {
		return err
	}
	if !guard.Signed(v.secret, "form", form.Get("csrf")) {
		return page.Refuse(http.StatusForbidden, "This form is from another login, so nothing was done. Load the page again, and retry.")
	}
	v.form = form
	return nil
}

func (v *visit) field(name string) string { return strings.TrimSpace(v.form.Get(name)) }
func (v *visit) ticked(name string) bool  { return v.form.Get(name) != "" }
func (v *visit) query(name string) string { return strings.TrimSpace(v.g.Query(name)) }

// changed returns a field's value if it differs from the one that the form was
// shown with. So an edit never undoes what an IdP or another admin changed meanwhile.
func changed[T ~string](v *visit, name string) *T {
	if v.field(name) == v.field("was_"+name) {
		return nil
	}
	return new(T(v.field(name)))
}

// changedNumber is changed for a whole number. Empty is 0.
func (v *visit) changedNumber(name, label string) (*int, error) {
	text := changed[string](v, name)
	if text == nil {
		return nil, nil
	}
	n, err := strconv.Atoi(*text)
	if err != nil && *text != "" {
		return nil, invalid(label + " must be a whole number.")
	}
	return &n, nil
}

// day reads a date in the query. It is zero if none is given.
func (v *visit) day(name string) (time.Time, error) {
	zone, err := time.LoadLocation(v.query("zone"))
	if err != nil { // a browser may know a zone that is newer than this program
		zone = time.UTC
	}
	t, err := time.ParseInLocation(time.DateOnly, v.query(name), zone)
	if err != nil && v.query(name) != "" {
		return t, invalid("A date is written as year, month and day, such as 2031-01-28.")
	}
	return t, nil
}

// changedSwitch is changed for a choice of "on" and "off".
func (v *visit) changedSwitch(name string) *bool {
	if chosen := changed[string](v, name); chosen != nil {
		return new(*chosen == "on")
	}
	return nil
}
