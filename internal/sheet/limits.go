package sheet

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"strconv"

	"github.com/xuri/excelize/v2"
	"golang.org/x/net/html/charset"
)

// The limits of a file, which bound the memory that reading and checking it take.
const (
	// MaxSize is the size of a file.
	MaxSize = 64 << 20
	// MaxRows is the rows in a file or on a sheet, without the header and blank ones.
	MaxRows = 250_000
	// maxColumns is the columns in a file.
	maxColumns = 1000
	// maxCells is the cells in a file, up to each row's last with text.
	maxCells = 5_000_000

	// maxUnpacked is the size of a workbook once it is unpacked.
	maxUnpacked = 512 << 20
	// maxWorkbookCells is the cells on all sheets of a workbook, with those that are only formatted, and one more for each row. A
	// workbook is held in memory at about 800 bytes for a cell, so save a large one as CSV.
	maxWorkbookCells = 1_200_000
	// maxMerges is the merged ranges in a workbook.
	maxMerges = 50_000
	// maxElements leaves room for the text and the formula of each cell.
	maxElements = 6 * maxWorkbookCells
)

var (
	errRows    = fmt.Errorf("the file has more than %d rows: split it", MaxRows)
	errColumns = fmt.Errorf("the file has more than %d columns: delete those that are not needed", maxColumns)
	errCells   = fmt.Errorf("the file has more than %d cells: split it, or delete the columns that are not needed", maxCells)

	errUnpacked      = fmt.Errorf("the workbook is larger than %d MiB once unpacked: split it, or save the sheet as CSV", maxUnpacked>>20)
	errWorkbookCells = fmt.Errorf("the workbook has more than %d cells, with those that are only formatted: split it, or save the sheet as CSV", maxWorkbookCells)
	errMerges        = fmt.Errorf("the workbook has more than %d merged ranges: split it, or unmerge them", maxMerges)
	errElements      = fmt.Errorf("the workbook has more than %d XML elements: split it, or save the sheet as CSV", maxElements)
)

// extent is how much of a table has been read.
type extent struct{ rows, cells int }

// add counts a row that is not blank, or the header.
func (e *extent) add(cells int) error {
	e.rows, e.cells = e.rows+1, e.cells+cells
	switch {
	case cells > maxColumns:
		return errColumns
	case e.rows > 1+MaxRows:
		return errRows
	case e.cells > maxCells:
		return errCells
	}
	return nil
}

// checkWorkbookSize refuses a workbook that is past a limit. It reads it as a stream, and keeps nothing.
func checkWorkbookSize(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return damaged(err)
	}
	room := uint64(maxUnpacked)
	for _, part := range archive.File {
		if part.UncompressedSize64 > room {
			return errUnpacked
		}
		room -= part.UncompressedSize64
	}
	var c census
	for _, part := range archive.File {
		r, err := part.Open()
		if err != nil {
			return damaged(err)
		}
		if err := errors.Join(c.count(xml.NewDecoder(r)), r.Close()); err != nil {
			return err
		}
	}
	return nil
}

// census counts what loading a workbook would make room for. That includes the gaps before each row and cell.
type census struct {
	cells, merges, elements int
	sheetCensus
}

// sheetCensus is how far the count of one sheet has got.
type sheetCensus struct {
	filledRows         int
	row, column, width int
	filled             bool
}

// count goes through a part of any name, for as far as it is XML.
func (c *census) count(part *xml.Decoder) error {
	part.CharsetReader, c.sheetCensus = charset.NewReaderLabel, sheetCensus{}
	for token, _ := part.RawToken(); token != nil; token, _ = part.RawToken() {
		if start, ok := token.(xml.StartElement); ok {
			c.note(start)
		}
		switch {
		case c.filledRows > 1+MaxRows:
			return errRows
		case c.cells > maxWorkbookCells:
			return errWorkbookCells
		case c.merges > maxMerges:
			return errMerges
		case c.elements > maxElements:
			return errElements
		}
	}
	return nil
}

func (c *census) note(e xml.StartElement) {
	switch c.elements++; e.Name.Local {
	case "row":
		number, _ := strconv.Atoi(reference(e)) // without one it is the next
		c.reachRow(max(min(number, excelize.TotalRows), c.row+1))
		c.column, c.width, c.filled = 0, 0, false
	case "c":
		if c.row == 0 { // the order of calculation has these too
			return
		}
		column, row, _ := excelize.CellNameToCoordinates(reference(e)) // likewise
		c.column = cmp.Or(max(column, 0), c.column+1)
		c.cells += max(c.column-c.width, 1)
		c.width = max(c.width, c.column)
		c.reachRow(row)
	case "v", "is":
		if c.row > 0 && !c.filled {
			c.filled, c.filledRows = true, c.filledRows+1
		}
	case "mergeCell":
		c.merges++
	}
}

// reachRow counts each row up to a number as a cell, since it takes as much room.
func (c *census) reachRow(number int) {
	if number > c.row {
		c.cells, c.row = c.cells+number-c.row, number
	}
}

// reference returns the place that a row or a cell says it has, or "".
func reference(e xml.StartElement) (place string) {
	for _, a := range e.Attr {
		if a.Name.Local == "r" {
			place = a.Value
		}
	}
	return place
}
