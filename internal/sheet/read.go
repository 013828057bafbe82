package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Column is one that the caller has a use for.
type Column struct {
	Name string
	// About says what it holds, in Markdown, for the reference.
	About string
	// Aliases are other headers for it. Case, spaces and punctuation don't count.
	Aliases []string
	// List says that a cell holds several values. The column may then be
	// repeated ("Domain 1", "Domain 2"), and its cells are joined by line breaks.
	List bool
	// Fits recognizes further headers. Such a column only says more about a row, and doesn't make one by itself.
	Fits func(header string) bool
	// Unless sets aside a header that has the name, but a remark in brackets that makes it mean something else.
	Unless func(header string) bool
	// Several says that the column may be repeated, with cells that are read apart as [Table.Fields].
	Several bool
}

// Field is a column as the file has it.
type Field struct {
	// Header is "" if it has none, and Column if it is unknown.
	Header, Column string

	at int
}

// Title names the field for whoever has the file open.
func (f Field) Title() string {
	if f.Header == "" {
		return fmt.Sprintf("number %d", f.at+1)
	}
	return fmt.Sprintf("%.60q", f.Header)
}

// Options settle what a file leaves open. All are optional.
type Options struct {
	// Sheet names one of a workbook's sheets.
	Sheet string
	// Encoding names that of a text file that is not UTF-8 and has no byte order mark, as HTML does.
	Encoding string
}

// Table is the content of a file.
type Table struct {
	// Rows leaves out blank rows, the header and what stands above it, and those that have Faults.
	Rows []Row
	// Notes say how the file was understood, and Faults which rows can't be.
	Notes, Faults []Message
	// Captions may say something about the rows below them. They are the sheet's
	// name, the titles above the header, and the rows with nothing in the known columns.
	Captions []Message
	// Fields has all of the file's columns, in order.
	Fields []Field

	columns []Column
}

// line is a row as the file has it.
type line struct {
	cells []string
	// mark becomes Row.Mark.
	mark string
	// faults says what some cells hold that can't be read.
	faults map[int]string
}

func (l *line) fault(cell int, holds string) {
	if l.faults == nil {
		l.faults = map[int]string{}
	}
	l.faults[cell] = holds
}

// Has reports whether the file has a column.
func (t *Table) Has(column string) bool {
	return slices.ContainsFunc(t.Fields, func(f Field) bool { return f.Column == column })
}

// Message is a sentence about a row, or with Row 0 about the file.
type Message struct {
	Row  int
	Text string
	// Remedy is a roster.Remedy, or empty.
	Remedy string
}

func (t *Table) note(row int, format string, args ...any) {
	t.Notes = append(t.Notes, Message{Row: row, Text: fmt.Sprintf(format, args...)})
}

// Row is one row below the header.
type Row struct {
	// Number is the one that a spreadsheet shows beside it.
	Number int
	// Mark is "hidden" or "struck through" for a row of a workbook that was set aside so.
	Mark string

	table *Table
	cells []string
}

// At returns a field's cell, as Get does a column's.
func (r Row) At(f Field) string {
	if f.at < len(r.cells) {
		return r.cells[f.at]
	}
	return ""
}

// Get returns a column's cell, with no space around it. It is "" if the file lacks the column.
func (r Row) Get(column string) string {
	if !slices.ContainsFunc(r.table.columns, func(c Column) bool { return c.Name == column }) {
		panic("sheet: the column " + column + " was not given to Read")
	}
	var cells []string
	for _, f := range r.table.Fields {
		if f.Column == column && r.At(f) != "" {
			cells = append(cells, r.At(f))
		}
	}
	return strings.Join(cells, "\n")
}

// Read finds the table in a CSV, TSV or xlsx file. Its errors are all about
// the file, and fit for whoever sent it.
func Read(data []byte, columns []Column, opts Options) (*Table, error) {
	switch {
	case len(data) > MaxSize:
		return nil, fmt.Errorf("the file is larger than %d MiB: split it", MaxSize>>20)
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		return readWorkbook(data, columns, opts)
	case bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return nil, errors.New("the file is an old xls workbook or has a password: save it as xlsx or CSV, without a password")
	case bytes.HasPrefix(data, []byte("\x1f\x8b")):
		return nil, errors.New("the file is compressed with gzip: unpack it first")
	}
	return readText(data, columns, opts)
}

// Clean returns a text as it is read back once a [Writer] has written it.
func Clean(text string) string { return clean(printable(text)) }

// clean drops the differences that nobody sees in a cell: space and invisible
// marks around it, the kind of space, a wrapped line, and how accents are composed.
func clean(cell string) string {
	cell = strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) && r != '\u3000' { // an ideographic space is part of a Japanese name
			return ' '
		}
		return r
	}, strings.ReplaceAll(cell, "\r\n", "\n"))
	return norm.NFC.String(strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }))
}
