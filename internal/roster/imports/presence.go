package imports

import (
	"fmt"
	"slices"

	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/sheet"
)

// presenceColumn stands for all the columns that say whether someone is still there.
var presenceColumn = sheet.Column{Name: "presence", About: "`active`, or any other header that says who has left", Several: true, Fits: func(header string) bool {
	words, _ := headerWords(header)
	return senseOf(words) != saysNothing && !isNarrowed(header)
}}

// presenceReader finds what a file says of who has left, and where it may say so in a way that is not understood.
type presenceReader struct {
	*importer
	// remedy is how the file can say it plainly.
	remedy  string
	telling []*tellingField
	others  []*otherField
	// heading is the first caption that may be about leavers.
	heading *sheet.Message
}

// tellingField is a column that is understood.
type tellingField struct {
	sheet.Field
	sense sense
	// lockout is set if its yes is about a lockout, which passes.
	lockout bool
	// affirms is set if it says of some that they are there, so that an empty cell may mean that someone is not.
	// It denies if it also has a way to say that.
	affirms, denies bool
}

// otherField is a column that is not.
type otherField struct {
	sheet.Field
	// suspects reports whether a cell may say that someone has left.
	suspects func(cell string) bool
}

func (im *importer) presenceReader(remedy string) *presenceReader {
	r := &presenceReader{importer: im, remedy: remedy}
	for _, f := range im.table.Fields {
		cells := im.cellsOf(f)
		words, _ := headerWords(f.Header)
		switch sense := senseOf(words); {
		case f.Column == presenceColumn.Name && im.tells(words, cells):
			r.telling = append(r.telling, im.tellingField(f, words, cells))
		case f.Column != "" && (f.Column != presenceColumn.Name || sense == saysState), isAboutSomethingElse(f.Header):
		case sense != saysNothing && im.tells(words, cells): // its brackets may or may not make it about something else
			r.others = append(r.others, &otherField{f, func(cell string) bool {
				return cell != "" && im.presenceIn(sense, cell) != here || cell == "" && sense == saysHere && cells != nil
			}})
		default:
			r.others = append(r.others, &otherField{f, im.suspicionOf(wordsOf(f.Header), cells)})
		}
	}
	if at := slices.IndexFunc(im.table.Captions, func(m sheet.Message) bool { return titleSuggestsLeaving(m.Text) }); at >= 0 {
		r.heading = &im.table.Captions[at]
	}
	return r
}

// cellsOf returns the cells of a field that are not empty.
func (im *importer) cellsOf(f sheet.Field) (cells []string) {
	for _, row := range im.table.Rows {
		if cell := given(row.At(f)); cell != "" {
			cells = append(cells, cell)
		}
	}
	return cells
}

// isStatus tells a status from a province.
func isStatus(cell string) bool {
	return presenceOfStatus(cell) != unsaid || slices.Contains([]string{"true", "false"}, keyword(cell))
}

// tells reports whether a column whose header may be about who is there has the cells for that.
// "State" may have provinces, "Current company" names, and "Activated" the time when they were.
func (im *importer) tells(header, cells []string) bool {
	switch sense := senseOf(header); {
	case sense == saysState:
		return slices.ContainsFunc(cells, isStatus)
	case sense != saysHere:
		return true
	case slices.Contains([]string{"company", "contract", "employment"}, header[len(header)-1]):
		return slices.ContainsFunc(cells, func(cell string) bool { return im.presenceIn(sense, cell) != unsaid })
	}
	return slices.ContainsFunc(cells, func(cell string) bool {
		return presenceOfStatus(cell) != unsaid || !looksLikeDate(cell) || query.DaysIn(cell) == nil
	})
}

func (im *importer) tellingField(f sheet.Field, header, cells []string) *tellingField {
	t := &tellingField{Field: f, sense: senseOf(header), lockout: idleStatuses[gist(header, fillers, dateFillers)]}
	// A row that is added to one of our exports has no state.
	ours := t.sense == saysState && im.table.Has("id") && slices.Contains(cells, string(query.UserMember))
	for _, cell := range cells {
		p := im.presenceIn(t.sense, cell)
		t.affirms, t.denies = t.affirms || p == here && t.sense != saysGone && !ours, t.denies || p == gone
	}
	return t
}

// presenceIn reads a cell that is not empty. It is unsaid for one that can't be.
func (im *importer) presenceIn(sense sense, cell string) presence {
	yes, isFlag := flagIn(cell)
	switch status := presenceOfStatus(cell); {
	case isFlag && sense == saysStatus && keyword(cell) == "x": // ticked, or crossed out
		return unsaid
	case isFlag && yes == (sense == saysGone):
		return gone
	case isFlag:
		return here
	case status == unsaid && sense == saysGone:
		return presenceOfDate(cell, im.Draft.Now)
	default:
		return status
	}
}

// suspicionOf returns the test for the cells of an unknown column.
func (im *importer) suspicionOf(header, cells []string) func(string) bool {
	isFlag := func(cell string) bool { _, is := flagIn(cell); return is }
	allFlags := cells != nil && !slices.ContainsFunc(cells, func(cell string) bool { return !isFlag(cell) })
	ofLeaving := goneWords.hasAny(header) || leavingWords.hasAny(header) || doubtWords.hasAny(header)
	// Whatever such a column holds, it holds it for a leaver.
	forLeavers := ofLeaving && (whyWords.hasAny(header) || noteWords.hasAny(header)) || leavingWords.hasAny(header) && !wayOutWords.hasAny(header)
	to := slices.Index(header, "to") // as in "Valid to", and not in "Added to list"
	ofLimit := limitWords.hasAny(header) || to >= 0 && gist(header[to+1:], dateFillers, fillingWords) == ""
	// What is enabled is nearly always a feature, unless the header names none.
	ofStaying := !slices.Contains(header, "enabled") && hereWords.hasAny(header) || slices.Contains(header, "still") ||
		gist(header, fillers, accessWords) == "" && (slices.Contains(header, "member") || accessWords.hasAny(header))
	ofNotes := noteWords.hasAny(header)
	staying := slices.Collect(query.Where(slices.Values(cells), func(cell string) bool { return hereWords[keyword(cell)] }))
	ofStatuses := staying != nil && 4*len(staying) >= len(cells)
	return func(cell string) bool {
		yes, flag := flagIn(cell)
		switch {
		// Among other values, 1 and 0 are numbers.
		case allFlags, flag && len(wordsOf(cell)) > 0 && (ofLeaving || ofStaying):
			return ofLeaving && yes || !ofLeaving && ofStaying && !yes
		case cell == "" || isNoDate(cell):
			return false
		case forLeavers, ofStatuses && presenceOfStatus(cell) != here:
			return true
		case ofLeaving && looksLikeDate(cell):
			return true
		case ofLimit && looksLikeDate(cell):
			return presenceOfDate(cell, im.Draft.Now) != here
		case ofNotes:
			return noteSuggestsLeaving(cell)
		}
		return suggestsLeaving(cell)
	}
}

// reading is what a row says.
type reading struct {
	presence
	// by is the column that says so.
	by *tellingField
	// affirmed is set if a column says that they are there, rather than that they haven't gone.
	affirmed bool
}

// read returns what a row's columns say, and lists the cells that can't be read.
// In one of our exports the state only sums up the other columns, and may have been left as it was in an edit.
func (r *presenceReader) read(row sheet.Row, exported bool) (got reading) {
	for _, f := range r.telling {
		cell := given(row.At(f.Field))
		if cell == "" || exported && f.sense == saysState {
			continue
		}
		p := r.presenceIn(f.sense, cell)
		if f.lockout {
			p = min(p, idle)
		}
		switch {
		case p == unsaid && f.sense == saysGone:
			r.reject(row.Number, "the column %s has %.40q, which may mean that they have left: use true, false, or a date like 2024-12-31", f.Title(), cell)
		case p == unsaid:
			r.reject(row.Number, "the column %s has %.40q, which may mean that they have left: use active or inactive", f.Title(), cell)
		case p > got.presence:
			got.presence, got.by = p, f
		}
		if p == here && f.sense == saysGone && looksLikeDate(cell) && !isNoDate(cell) {
			r.warn(row.Number, "The date in %s is still to come, and ends nothing by itself: import the file again then.", f.Title())
		}
		got.affirmed = got.affirmed || p == here && f.sense != saysGone
	}
	return got
}

// doubt refuses a row that would have access afterwards, if anything about it may say that it shouldn't.
// An empty cell counts only if the row gains that access. A column or a heading is named once.
func (r *presenceReader) doubt(row sheet.Row, name string, got reading, gains bool) {
	if row.Mark != "" {
		r.reject(row.Number, "the row is %s, which may mean that they have left: delete it, make it a plain row again, or %s", row.Mark, r.remedy)
	}
	if nameSuggestsLeaving(name) {
		r.reject(row.Number, "the name %.80q may mean that they have left: delete the row, take that out of the name, or %s", name, r.remedy)
	}
	if h := r.heading; h != nil && h.Row < row.Number && !got.affirmed {
		r.heading = nil
		what := fmt.Sprintf("the heading %.80q", h.Text)
		if h.Row == 0 {
			what = fmt.Sprintf("the sheet's name %.80q", h.Text)
		}
		r.reject(h.Row, "%s may mean that those below it have left: change it, or %s", what, r.remedy)
	}
	for _, f := range r.telling {
		switch {
		case !f.affirms || given(row.At(f.Field)) != "":
		case gains:
			f.affirms = false
			r.reject(row.Number, "the column %s marks some rows and is empty in this one, which may mean that they have left: fill in all its cells", f.Title())
		case !f.denies:
			r.warn(row.Number, "The column %s marks some rows and is empty in this one, which changes nothing. If they have left, %s.", f.Title(), r.remedy)
		}
	}
	r.others = slices.DeleteFunc(r.others, func(f *otherField) bool {
		cell := given(row.At(f.Field))
		if cell == "" && !gains || !f.suspects(cell) {
			return false
		}
		r.reject(row.Number, "the column %s is unknown, and its %.40q may mean that they have left: if it does, %s; if not, delete the column", f.Title(), cell, r.remedy)
		return true
	})
}
