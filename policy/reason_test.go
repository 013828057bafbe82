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
