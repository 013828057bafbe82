package e2e

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/servetest"
)

func TestSlowClientsHoldUpNobody(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	// Enough that an answer doesn't fit the sockets' buffers.
	for i := range 8 {
		email := fmt.Sprintf("large-%d@example.com", i)
		var filler strings.Builder
		for filler.Len() < 200<<10 {
			filler.WriteString(rand.Text())
		}
		body := servetest.UserBody("Test Person", email)
		body["profileUrl"] = "https://example.com/" + filler.String()
		var u servetest.User
		must(t, w.idp.Do(http.MethodPost, "/scim/v2/Users", body, &u))
		w.in(email, u.ID)
	}
	stall := func(start string) net.Conn {
		conn, err := net.Dial("tcp", strings.TrimPrefix(w.URL, "http://"))
		must(t, err)
		t.Cleanup(func() { conn.Close() })
		_, err = io.WriteString(conn, start)
		must(t, err)
		return conn
	}
	request := func(line, token string) string {
		return line + " HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer " + token + "\r\n"
	}
	const halfABody = "Content-Type: application/json\r\nContent-Length: 1000000\r\n\r\n{"
	var inHeaders []net.Conn
	stalling := w.idp
	for i := range quickOrLong(40, 200) {
		if i > 0 && i%100 == 0 { // one connection may have only so many requests at once
			var err error
			stalling, err = w.Connect(fmt.Sprint("idp-", i), "acme")
			must(t, err)
		}
		inHeaders = append(inHeaders, stall(request("GET /readyz", "none")))
		stall(request("POST /scim/v2/Users", stalling.Token) + halfABody)
		stall(request("POST /scim/v2/Bulk", stalling.Token) + halfABody)
		stall(request("POST /api/v1/companies", w.Token) + halfABody)
	}
	for range 8 { // more than there are connections to the database; these never read
		stall(strings.Repeat(request("GET /api/v1/backup", w.Token)+"\r\n", 6))
	}
	stall(strings.Repeat(request("GET /scim/v2/Users", w.idp.Token)+"\r\n", 6))

	for _, conn := range inHeaders {
		must(t, conn.SetDeadline(time.Now().Add(testenv.Patience)))
		if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatal("a client that never finished its headers still has its connection")
		}
	}
	// The others are still there.
	ana := w.push("ana@example.com")
	w.in("ana@example.com", ana)
	w.agree()
	must(t, w.idp.SetActive(ana, false))
	w.out("ana@example.com")
	must(t, w.Do(http.MethodGet, "/api/v1/audit", nil, nil))
	w.agree()
}
