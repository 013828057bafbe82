package query

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
)

// DateOrder says how to read a date that has only numbers, and doesn't start with its year.
type DateOrder string

// The orders.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

// A reading is a day that a text may mean. It needs an order unless the text shows its own.
type reading struct {
	day   time.Time
	order DateOrder
}

var (
	dateParts = regexp.MustCompile(`[0-9]+|[a-z]{3,}`)
	// dateLayouts have M for a month's name, which is put in as its number.
	dateLayouts = []struct {
		layout string
		order  DateOrder
	}{
		{"2006 1 2", ""}, {"20060102", ""}, {"2 M1 2006", ""}, {"2 M1 06", ""}, {"M1 2 2006", ""}, {"2006 M1 2", ""},
		{"2 1 2006", DayFirst}, {"1 2 2006", MonthFirst}, {"2 1 06", DayFirst}, {"1 2 06", MonthFirst},
	}
	// monthNames has those in English, German, French, Spanish, Italian, Portuguese and Dutch.
	monthNames = [12]string{
		"january januar janner janvier enero gennaio janeiro januari", "february februar fevrier febrero febbraio fevereiro februari",
		"march marz mrz mars marzo marco maart mrt", "april avril abril aprile", "may mai mayo maggio maio mei",
		"june juni juin junio giugno junho", "july juli juillet julio luglio julho", "august aout agosto augustus",
		"september septembre septiembre settembre setembro", "october oktober octobre octubre ottobre outubro",
		"november novembre noviembre novembro", "december dezember decembre diciembre dicembre dezembro",
	}
	weekday   = regexp.MustCompile(`^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b`)
	timeOfDay = regexp.MustCompile(`[t, ] *[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)? *([ap]m)? *(z|utc|gmt|[+-][0-9]{2}(:?[0-9]{2})?)?$`)
)

// monthCalled returns the one month whose name starts with a word, or 0.
func monthCalled(word string) (month int) {
	for i, names := range monthNames {
		if strings.Contains(" "+names, " "+word) {
			if month != 0 {
				return 0
			}
			month = i + 1
		}
	}
	return month
}

// readings returns the days that the start of a text may mean, and whether it has nothing more but a time of day.
func readings(text string) (found []reading, whole bool) {
	parts := dateParts.FindAllString(timeOfDay.ReplaceAllString(weekday.ReplaceAllString(plainly(strings.TrimSpace(text)), ""), ""), -1)
	whole, parts = len(parts) <= 3, parts[:min(len(parts), 3)]
	for i, part := range parts {
		if month := monthCalled(part); month != 0 {
			parts[i] = "M" + strconv.Itoa(month)
		}
	}
	for _, l := range dateLayouts {
		// Systems write a year 99 for never.
		if day, err := time.Parse(l.layout, strings.Join(parts, " ")); err == nil && (day.Year() >= 2000 || strings.Contains(l.layout, "2006")) {
			found = append(found, reading{day, l.order})
		}
	}
	return found, whole
}

// DaysIn returns the days that the start of a text may mean.
func DaysIn(text string) (days []time.Time) {
	found, _ := readings(text)
	for _, r := range found {
		days = append(days, r.day)
	}
	return days
}

var shortYear = regexp.MustCompile(`^\D*[0-9]{1,2}[^0-9A-Za-z]+[0-9]{1,2}[^0-9A-Za-z]+[0-9]{2}\b`)

// TypedDate reads a date as people spell it. Without an order it refuses one that can be read in two ways.
func TypedDate(text string, order DateOrder) (model.Date, error) {
	found, whole := readings(text)
	found = slices.DeleteFunc(found, func(r reading) bool { return order != "" && r.order != "" && r.order != order })
	switch {
	case len(found) == 0 && order != "":
		return "", Fail(ErrInvalid, "%.60q is not a date in the order %s: write it as year, month and day, such as 2031-12-31", text, order)
	case len(found) == 0 || !whole:
		return "", Fail(ErrInvalid, "%.60q is not a date: write it as year, month and day, such as 2031-12-31", text)
	case order == "" && shortYear.MatchString(text):
		return "", WithRemedy(RemedyDateOrder, Fail(ErrInvalid, "%.60q doesn't show which number is the year: write it as 2031-12-31", text))
	case !found[0].day.Equal(found[len(found)-1].day):
		return "", WithRemedy(RemedyDateOrder, Fail(ErrInvalid, "%.60q may be %s or %s: write it as %s or %s", text,
			model.DateOf(found[0].day).InWords(), model.DateOf(found[1].day).InWords(), model.DateOf(found[0].day), model.DateOf(found[1].day)))
	case found[0].day.Year() < 1971:
		return "", Fail(ErrInvalid, "%.60q is too long ago: check its year", text)
	}
	return model.DateOf(found[0].day), nil
}

// TypedDay is TypedDate for a field of a form or a request, which has no order to give.
func TypedDay(field, text string) (model.Date, error) {
	date, err := TypedDate(text, "")
	if err != nil {
		return "", InField(field, WithRemedy("", err))
	}
	return date, nil
}
