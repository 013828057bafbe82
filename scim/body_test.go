package scim_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
)

func TestALargeBodyLeavesNothingInTheBufferThatTheNextOneGets(t *testing.T) {
	c := newClient(t)
	const n = 8
	paths := make([]string, n)
	email := func(i int) string { return fmt.Sprintf("user%d@acme.example", i) }
	for i := range paths {
		paths[i] = "/Users/" + c.post("/Users", person(email(i))+strings.Repeat(" ", 128<<10)).want(http.StatusCreated).at("id")
	}
	log := c.requestLog("acme")
	for i, path := range paths {
		c.get(path).want(http.StatusOK, "userName", email(i))
		if body := log[n-1-i].Body; !strings.Contains(body, email(i)) {
			t.Errorf("the log has %s for the request about %s", body, email(i))
		}
	}
}
