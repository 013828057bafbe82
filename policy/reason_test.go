package policy

import (
	"os"
	"regexp"
	"slices"
	"testing"
)

func TestEveryReasonHasItsTraits(t *testing.T) {
	source, err := os.ReadFile("reason.go")
	if err != nil {
		t.Fatal(err)
	}
	var declared []Reason
	for _, match := range regexp.MustCompile(`Reason = "(\w+)"`).FindAllSubmatch(source, -1) {
		declared = append(declared, Reason(match[1]))
	}
	if slices.Sort(declared); !slices.Equal(declared, slices.Sorted(slices.Values(Reasons()))) {
		t.Errorf("the constants are %v, and the rows of traits %v", declared, Reasons())
	}
	for i, r := range Reasons()[1:] {
		if r.Outweighs(Reasons()[i]) {
			t.Errorf("%s is graver than the reason before it", r)
		}
	}
}

func TestAnApprovalAnswersTheDomainAndTheCompany(t *testing.T) {
	f := Facts{Mismatch: UnlistedDomain, Ambiguous: true, Taken: true, Barred: true}
	if got := f.Approved().Grounds(); !slices.Equal(got, []Reason{Barred, AddressTaken}) {
		t.Errorf("after an approval the grounds are %v", got)
	}
}
