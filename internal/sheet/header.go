package sheet

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode"
)

// maxPreamble is how many rows with text are searched for the header. In a workbook, the visible sheet with the most known columns
// is read.
const maxPreamble = 50

// ignored is the place of a cell whose column the caller has no use for.
const ignored = -1

// header is the row that names the columns.
type header struct {
	row   int
	cells []string
	// places has the index of each cell's column.
	places []int
	// known counts the different columns that it names.
	known int
}

// findHeader returns the first of the rows that name the most columns, or else the first row with text.
func findHeader(rows iter.Seq2[line, error], columns []Column) (best header) {
	number, tried := 0, 0
	for l, err := range rows {
		if number++; err != nil || tried == maxPreamble {
			break
		}
		cells := tidy(l.cells)
		if len(cells) == 0 {
			continue
		}
		if h := asHeader(number, cells, columns); tried == 0 || h.known > best.known {
			best = h
		}
		tried++
	}
	return best
}

func asHeader(row int, cells []string, columns []Column) header {
	h := header{row: row, cells: cells}
	seen := make([]bool, len(columns))
	for _, cell := range cells {
		key := headerKey(cell)
		place := slices.IndexFunc(columns, func(c Column) bool { return c.answersTo(key) && (c.Unless == nil || !c.Unless(cell)) })
		if place == ignored {
			place = slices.IndexFunc(columns, func(c Column) bool { return c.Fits != nil && c.Fits(cell) })
		}
		if h.places = append(h.places, place); place != ignored && !seen[place] {
			seen[place], h.known = true, h.known+1
		}
	}
	if !slices.ContainsFunc(h.places, func(place int) bool { return place != ignored && columns[place].Fits == nil }) {
		h.known = 0
	}
	return h
}

// IsNamed reports whether a header is the column's name or one of its aliases.
func (c Column) IsNamed(header string) bool { return c.answersTo(headerKey(header)) }

func (c Column) answersTo(key string) bool {
	if c.List {
		key = strings.TrimRight(key, "0123456789")
	}
	return key == headerKey(c.Name) || slices.ContainsFunc(c.Aliases, func(alias string) bool { return key == headerKey(alias) })
}

// headerKey keeps the letters and digits of a header, up to any remark in brackets.
func headerKey(s string) string {
	s, _ = cutAny(s, "([")
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, s)
}

// tidy cleans a row's cells, and drops the empty ones at its end.
func tidy(cells []string) []string {
	end := 0
	for i, cell := range cells {
		if cells[i] = clean(restore(cell)); cells[i] != "" {
			end = i + 1
		}
	}
	return cells[:end]
}

// read returns the rows below the header.
func (h header) read(rows iter.Seq2[line, error], columns []Column) (*Table, error) {
	t := &Table{columns: columns}
	number, size := 0, extent{}
	for l, err := range rows {
		if err != nil {
			return nil, err
		}
		number++
		if l.cells = slices.Clone(tidy(l.cells)); len(l.cells) == 0 && l.faults == nil { // the clone has no room for what was dropped
			continue
		}
		if err := size.add(len(l.cells)); err != nil {
			return nil, err
		}
		switch cells := l.cells; {
		case number < h.row:
			t.skipCaption(number, cells, "This row stands above the header and was skipped.")
		case number == h.row:
			if err := h.describe(t, columns); err != nil {
				return nil, err
			}
		case !slices.ContainsFunc(cells, hasText) && l.faults == nil: // a rule, or a Markdown fence
		case slices.Equal(cells, h.cells):
			t.note(number, "This row repeats the header and was skipped.")
		default:
			h.add(t, number, l)
		}
	}
	if h.row == 0 {
		return nil, errors.New("the file is empty")
	}
	return t, nil
}

func hasText(cell string) bool { return strings.Trim(cell, "-=_*`~.: ") != "" }

// describe notes which columns the file has, or refuses the header.
func (h header) describe(t *Table, columns []Column) error {
	if h.known == 0 {
		var names []string
		for _, c := range columns {
			if !c.Several {
				names = append(names, c.Name)
			}
		}
		return fmt.Errorf("the file has no header: it needs a row that names its columns (%s), and row %d starts with %.60q",
			strings.Join(names, ", "), h.row, h.cells[0])
	}
	for i, place := range h.places {
		field := Field{Header: h.cells[i], at: i}
		switch {
		case place == ignored && h.cells[i] != "":
			t.note(h.row, "The column %.60q is unknown and was ignored.", h.cells[i])
		case place == ignored:
		case !columns[place].List && !columns[place].Several && t.Has(columns[place].Name):
			return fmt.Errorf("the columns %.60q and %.60q in row %d both mean %s: rename or remove one",
				h.cells[slices.Index(h.places, place)], h.cells[i], h.row, columns[place].Name)
		default:
			field.Column = columns[place].Name
		}
		t.Fields = append(t.Fields, field)
	}
	return nil
}

// formulaErrors are what a spreadsheet saves for a formula that failed.
var formulaErrors = []string{"#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#ERROR!"}

func (h header) add(t *Table, number int, l line) {
	fault := func(format string, args ...any) {
		t.Faults = append(t.Faults, Message{Row: number, Text: fmt.Sprintf(format, args...)})
	}
	if last := len(h.places) - 1; len(l.cells) > last+1 {
		if h.places[last] == ignored || !t.columns[h.places[last]].List {
			fault("the row has %d cells and the header %d: put quotation marks around a value that contains the separator", len(l.cells), last+1)
			return
		}
		t.note(number, "The cells beyond the last column were read as more %s.", t.Fields[last].Column)
		l.cells = append(l.cells[:last], strings.Join(l.cells[last:], "\n"))
	}
	row, filled := Row{number, l.mark, t, l.cells}, false
	for i, place := range h.places {
		switch cell := row.At(t.Fields[i]); {
		case place == ignored:
		case l.faults[i] != "":
			fault("the column %s holds %s", t.Fields[i].Title(), l.faults[i])
			return
		case slices.Contains(formulaErrors, cell):
			fault("the column %s holds %s, the error of a formula", t.Fields[i].Title(), cell)
			return
		case cell != "" && t.columns[place].Fits == nil:
			filled = true
		}
	}
	if filled {
		t.Rows = append(t.Rows, row)
	} else {
		t.skipCaption(number, l.cells, "This row has nothing in the known columns and was skipped.")
	}
}

func (t *Table) skipCaption(number int, cells []string, note string) {
	t.note(number, "%s", note)
	t.Captions = append(t.Captions, Message{Row: number, Text: strings.Trim(strings.Join(slices.Compact(cells), ", "), ", ")})
}
