package query

import "testing"

func TestASearchForgivesAccentsAndOrder(t *testing.T) {
	for search, want := range map[string]bool{
		"Muller": true, "mueller": true, "MÜLLER": true, "Müller, Søren": true, "soren obrien": true, "acme.example müll": true, " ": true, "Muller Ana": false, "miller": false,
	} {
		if got := Searcher(search)("Søren O’Brien-Müller", "s@acme.example"); got != want {
			t.Errorf("%q finds them: %t", search, got)
		}
	}
}
