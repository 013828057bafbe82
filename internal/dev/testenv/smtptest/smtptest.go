// Package smtptest runs an SMTP server on loopback that keeps the mail it gets and passes none on.
package smtptest

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"mime"
	"net"
	"net/mail"
	"net/textproto"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
)

// Options are all optional.
type Options struct {
	// Certificate has the server offer STARTTLS, or with Implicit speak only TLS.
	Certificate *testenv.Certificate
	Implicit    bool
	// With a User, mail is taken only after AUTH PLAIN.
	User, Password string
	// OnMail is called for each mail that is taken.
	OnMail func(Mail)
}

// Mail is one message, decoded.
type Mail struct {
	// From and To are the envelope's.
	From   string
	To     []string
	Header mail.Header
	// Body is the text, and HTML the same as a page.
	Subject, Body, HTML string
	Images              []Image
	Encrypted           bool
}

// Link returns the first web address in the body that has a line to itself, or "".
func (m Mail) Link() string {
	for line := range strings.Lines(m.Body) {
		if strings.HasPrefix(line, "http") {
			return strings.TrimSpace(line)
		}
	}
	return ""
}

// Server is safe for concurrent use.
type Server struct {
	// URL is for MEMBERBRIDGE_SMTP_URL, credentials included.
	URL string

	opts   Options
	server *smtp.Server

	mu       sync.Mutex
	mail     []Mail
	refusals map[string]int
	trouble  Trouble
}

// Trouble is an answer that every mail gets at one step.
type Trouble struct {
	// Step is MAIL, RCPT, or DATA for the end of the message.
	Step  string
	Reply smtp.SMTPError
}

// New starts a server that ends with the test.
func New(t testing.TB, opts Options) *Server {
	t.Helper()
	s, err := Launch(opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

// Launch starts a server outside a test. The caller closes it.
func Launch(opts Options) (*Server, error) {
	s := &Server{opts: opts, refusals: map[string]int{}}
	s.server = smtp.NewServer(smtp.BackendFunc(func(c *smtp.Conn) (smtp.Session, error) { return &session{server: s, conn: c}, nil }))
	s.server.Domain, s.server.AllowInsecureAuth, s.server.EnableSMTPUTF8 = "localhost", true, true
	s.server.ErrorLog = log.New(io.Discard, "", 0)
	if c := opts.Certificate; c != nil {
		pair, err := tls.LoadX509KeyPair(c.CertFile, c.KeyFile)
		if err != nil {
			return nil, err
		}
		s.server.TLSConfig = &tls.Config{Certificates: []tls.Certificate{pair}}
	}
	listener, err := net.Listen("tcp", testenv.Loopback(0))
	if err != nil {
		return nil, err
	}
	u := url.URL{Scheme: "smtp", Host: listener.Addr().String()}
	if opts.Implicit {
		u.Scheme, listener = "smtps", tls.NewListener(listener, s.server.TLSConfig)
	}
	if opts.User != "" {
		u.User = url.UserPassword(opts.User, opts.Password)
	}
	s.URL = u.String()
	go func() { _ = s.server.Serve(listener) }() // it ends at Close
	return s, nil
}

// Close stops the server.
func (s *Server) Close() { _ = s.server.Close() }

// Fail has the server refuse all mail, or with the zero Trouble take it again.
func (s *Server) Fail(trouble Trouble) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.trouble = trouble
}

func (s *Server) troubleAt(step string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.trouble.Step != step {
		return nil
	}
	return new(s.trouble.Reply)
}

// Refuse has the server answer RCPT for an address with this code and "no such mailbox", or with 0 take its mail again.
func (s *Server) Refuse(address string, code int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusals[address] = code
}

// Inbox returns the mail to an address so far, or with "" all, oldest first.
func (s *Server) Inbox(address string) []Mail {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.mail), func(m Mail) bool { return address != "" && !slices.Contains(m.To, address) })
}

// Await waits for the nth mail to an address, the first being 1.
func (s *Server) Await(t testing.TB, address string, n int) Mail {
	t.Helper()
	testenv.Eventually(t, func() error {
		if got := len(s.Inbox(address)); got < n {
			return fmt.Errorf("%s has %d mails, want %d", address, got, n)
		}
		return nil
	})
	return s.Inbox(address)[n-1]
}

type session struct {
	server   *Server
	conn     *smtp.Conn
	signedIn bool
	mail     Mail
}

func (s *session) AuthMechanisms() []string { return []string{sasl.Plain} }

func (s *session) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		if s.signedIn = user == s.server.opts.User && password == s.server.opts.Password; !s.signedIn {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func (s *session) Mail(from string, _ *smtp.MailOptions) error {
	if s.server.opts.User != "" && !s.signedIn {
		return smtp.ErrAuthRequired
	}
	s.mail = Mail{From: from}
	_, s.mail.Encrypted = s.conn.TLSConnectionState()
	return s.server.troubleAt("MAIL")
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	if err := s.server.troubleAt("RCPT"); err != nil {
		return err
	}
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	if code := s.server.refusals[to]; code != 0 {
		return &smtp.SMTPError{Code: code, EnhancedCode: smtp.EnhancedCode{code / 100, 1, 1}, Message: "<" + to + ">: recipient refused"}
	}
	s.mail.To = append(s.mail.To, to)
	return nil
}

func (s *session) Data(r io.Reader) error {
	if err := s.server.troubleAt("DATA"); err != nil {
		return err
	}
	message, err := mail.ReadMessage(r)
	if err != nil {
		return err
	}
	bodyErr := s.mail.read(textproto.MIMEHeader(message.Header), message.Body)
	subject, subjectErr := new(mime.WordDecoder).DecodeHeader(message.Header.Get("Subject"))
	if err := errors.Join(bodyErr, subjectErr); err != nil {
		return err
	}
	s.mail.Header, s.mail.Subject = message.Header, subject
	if s.server.opts.OnMail != nil {
		s.server.opts.OnMail(s.mail)
	}
	s.server.mu.Lock()
	s.server.mail = append(s.server.mail, s.mail)
	s.server.mu.Unlock()
	return nil
}

func (s *session) Reset()        { s.mail = Mail{} }
func (s *session) Logout() error { return nil }
