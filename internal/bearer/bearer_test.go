package bearer

import "testing"

func TestToken(t *testing.T) {
	for _, c := range []struct {
		header, token string
		ok            bool
	}{
		{"Bearer abc", "abc", true},
		{"bEARER   aBc\t", "aBc", true},
		{"Bearer a b", "a b", true},
		{"Bearer", "", true},
		{"", "", false},
		{"abc", "", false},
		{"Basic abc", "", false},
		{"Bearer\tabc", "", false},
		{"Bearers abc", "", false},
		{"Ｂearer abc", "", false},
	} {
		var token string
		var ok bool
		if n := testing.AllocsPerRun(10, func() { token, ok = Token(c.header) }); token != c.token || ok != c.ok || n > 0 {
			t.Errorf("Token(%q) = %q, %t with %v allocations, want %q, %t with none", c.header, token, ok, n, c.token, c.ok)
		}
	}
}
