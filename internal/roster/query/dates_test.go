package query

import (
	"strings"
	"testing"
)

func TestADateIsReadAsPeopleSpellIt(t *testing.T) {
	for _, text := range []string{
		"2031-12-31", "2031/12/31", "20311231", "31.12.2031", "31/12/2031", "12/31/2031", "31 Dec 2031", "31-DEC-31", "December 31st, 2031", "Wed, 31 Dec 2031",
		"31. Dezember 2031", "31 décembre 2031", "31 de diciembre de 2031", "2031年12月31日", "２０３１－１２－３１", " 2031-12-31T23:59:59.000Z ", "12/31/2031 11:59 PM", "2031-12-31 00:00:00+01:00",
	} {
		if got, err := TypedDate(text, ""); got != "2031-12-31" {
			t.Errorf("%q is %q, %v", text, got, err)
		}
	}
	for _, c := range []struct {
		text  string
		order DateOrder
		want  string
	}{
		{"03/03/2031", "", "2031-03-03"}, {"01/02/2031", DayFirst, "2031-02-01"}, {"01/02/2031", MonthFirst, "2031-01-02"}, {"31/12/31", DayFirst, "2031-12-31"},
		{"2031-01-02", DayFirst, "2031-01-02"},
		{"01/02/2031", "", "may be 1 February 2031 or 2 January 2031"}, {"01.02.2031", "", "may be"}, {"31/12/27", "", "which number is the year"},
		{"12/31/2031", DayFirst, "not a date in the order dmy"}, {"2031-02-30", "", "not a date"}, {"Dec 2031", "", "not a date"}, {"48213", "", "not a date"},
		{"2031-12-31 or 2032", "", "not a date"}, {"1 jui 2031", "", "not a date"}, {"0031-12-31", "", "too long ago"},
	} {
		if got, err := TypedDate(c.text, c.order); string(got) != c.want && (err == nil || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%q in the order %q is %q, %v; want %q", c.text, c.order, got, err, c.want)
		}
	}
}
