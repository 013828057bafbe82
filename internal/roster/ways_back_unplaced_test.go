package roster_test

import "testing"

func TestWhoLeftWithoutACompanyCountsInTheOneThatGetsTheDomain(t *testing.T) {
	s := openScene(t)
	s.switchOff(s.signUp("ana@sand.example", ""))
	s.addDomain("dune", "sand.example")
	s.expect(s.signUp("ana@sand.example", ""), "held dune hold:left_before")
}
