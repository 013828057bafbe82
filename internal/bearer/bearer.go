// Package bearer reads the token of an Authorization header.
package bearer

import "strings"

// Token returns the header's token, or "" and false if its scheme isn't Bearer.
func Token(header string) (token string, ok bool) {
	scheme, token, _ := strings.Cut(header, " ")
	if !strings.EqualFold(scheme, "Bearer") { // no other character folds to one of these
		return "", false
	}
	return strings.TrimSpace(token), true
}
