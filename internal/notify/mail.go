package notify

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	netmail "net/mail"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/wneessen/go-mail"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
)

// security is how the connection to the mail server is protected.
type security int

const (
	plain security = iota
	startTLS
	implicitTLS
)

// mailer carries mail, on a connection of its own for each.
type mailer struct {
	host      string
	port      int
	security  security
	tls       *tls.Config
	user      *url.Userinfo
	from      *netmail.Address
	publicURL string
	// mint makes the secret of a letter's link, or returns "" for one that is no longer wanted.
	mint func(ctx context.Context, link string) (string, error)
}

func newMailer(opts MailOptions, publicURL string) (*mailer, error) {
	badURL := errors.New("smtp.url needs a URL such as smtp://user:password@host:587 or smtps://host:465, with special characters in the password percent-encoded")
	u, err := url.Parse(opts.URL)
	if err != nil || u.Hostname() == "" || strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "" {
		return nil, badURL
	}
	m := &mailer{host: u.Hostname(), user: u.User, publicURL: publicURL, tls: &tls.Config{ServerName: u.Hostname(), MinVersion: tls.VersionTLS12}}
	usualPort := "587"
	switch {
	case u.Scheme == "smtps":
		m.security, usualPort = implicitTLS, "465"
	case u.Scheme != "smtp":
		return nil, badURL
	case !isLoopback(m.host):
		m.security = startTLS
	case opts.CAFile != "": // whoever names an authority expects it to be used
		m.security, usualPort = startTLS, "25"
	default:
		usualPort = "25"
	}
	if m.port, err = strconv.Atoi(cmp.Or(u.Port(), usualPort)); err != nil || m.port < 1 || m.port > 65535 {
		return nil, badURL
	}
	if m.from, err = netmail.ParseAddress(opts.From); err != nil {
		return nil, fmt.Errorf("mail.from: %q is not an address such as members@example.org or \"Members <members@example.org>\"", opts.From)
	}
	if opts.CAFile != "" {
		pem, err := os.ReadFile(opts.CAFile)
		if m.tls.RootCAs = x509.NewCertPool(); err != nil || !m.tls.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("smtp.ca_file: %w", cmp.Or(err, errors.New(opts.CAFile+" holds no PEM certificate")))
		}
	}
	return m, nil
}

// client returns one whose connection is closed when ctx ends, which the library does not see to.
func (m *mailer) client(ctx context.Context) (*mail.Client, error) {
	dial := func(dialing context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(dialing, network, address)
		if err != nil {
			return nil, err
		}
		context.AfterFunc(ctx, func() { conn.Close() })
		if m.security == implicitTLS {
			return tls.Client(conn, m.tls), nil
		}
		return conn, nil
	}
	policy := mail.NoTLS
	if m.security == startTLS {
		policy = mail.TLSMandatory
	}
	opts := []mail.Option{
		mail.WithPort(m.port), mail.WithDialContextFunc(dial), mail.WithTLSPolicy(policy), mail.WithTLSConfig(m.tls),
		mail.WithTimeout(sendTimeout), mail.WithoutNoop(), mail.WithoutRset(),
	}
	if m.user != nil {
		// The connection is encrypted or stays on this machine, so the password may go as it is.
		password, _ := m.user.Password()
		opts = append(opts, mail.WithUsername(m.user.Username()), mail.WithPassword(password),
			mail.WithOpportunisticSMTPAuth(mail.SMTPAuthPlain, mail.SMTPAuthLogin, mail.SMTPAuthSCRAMSHA256, mail.SMTPAuthCramMD5))
	}
	return mail.NewClient(m.host, opts...)
}

func (m *mailer) compose(message feed.Message) (*mail.Msg, error) {
	letter := message.Letter
	if message.Summary != nil {
		letter = writeDigest(message.Summary, m.publicURL)
	}
	msg := mail.NewMsg(mail.WithNoDefaultUserAgent())
	msg.ToMailAddress(&netmail.Address{Address: string(message.Address)})
	// With the same id, a mail that is sent twice shows once.
	msg.SetMessageIDWithValue(message.ID + m.from.Address[strings.LastIndexByte(m.from.Address, '@'):])
	msg.SetGenHeader("Auto-Submitted", "auto-generated")
	return msg, frame(letter, message, m.publicURL).write(msg, *m.from)
}

func (m *mailer) send(ctx context.Context, message feed.Message) error {
	client, err := m.client(ctx)
	if err != nil {
		return err
	}
	if err := client.DialWithContext(ctx); err != nil {
		return fmt.Errorf("connecting to the mail server %s: %w", client.ServerAddr(), cmp.Or(ctx.Err(), err))
	}
	defer client.Close() // once the mail is taken, a failure to say goodbye is none
	if message.Letter != nil && message.Letter.Link != "" {
		if wanted, err := m.addLink(ctx, &message); !wanted {
			return err
		}
	}
	msg, err := m.compose(message)
	if err != nil {
		return err
	}
	if err := client.Send(msg); err != nil {
		return refusalOf(err)
	}
	return nil
}

// addLink leads a message's reader to its link, whose secret is thus
// in the mail alone. It reports whether the letter is still to be sent.
func (m *mailer) addLink(ctx context.Context, message *feed.Message) (bool, error) {
	if m.publicURL == "" {
		return false, errors.New("a mail with a link needs public_url, which this node doesn't have")
	}
	secret, err := m.mint(ctx, message.Letter.Link)
	message.Occasion.Page = model.LinkPath + secret
	return err == nil && secret != "", err
}

// anyAddress matches generously: a server's answer often repeats the recipient, and the error is logged and kept.
var anyAddress = regexp.MustCompile(`[^\s<>]*@[^\s<>]*`)

// recipientFaults are the enhanced status codes that can only be about the recipient (RFC 3463 and 7505).
var recipientFaults = []string{
	"5.1.1",  // no such mailbox
	"5.1.2",  // no such domain
	"5.1.3",  // not an address
	"5.1.4",  // ambiguous
	"5.1.6",  // moved
	"5.1.10", // the domain takes no mail
	"5.2.1",  // the mailbox is disabled
}

// Reply codes that are about the session, whichever command they answer.
const closingDown, signInFirst = 421, 530

func refusalOf(err error) error {
	text, _, _ := strings.Cut(err.Error(), ", affected ")
	r := &refusal{text: "the mail server didn't take the mail: " + oneLine(anyAddress.ReplaceAllString(text, "…"), 250)}
	// Servers refuse an account at any step and with any 5xx, so only an answer that plainly blames the recipient is final.
	// It must be to RCPT: after the message, 5.2.2 is how Exchange Online says that the sender's own mailbox is full.
	if e, ok := errors.AsType[*mail.SendError](err); ok && e.Reason == mail.ErrSMTPRcptTo {
		r.final = e.ErrorCode()/100 == 5 && slices.Contains(recipientFaults, e.EnhancedStatusCode())
		r.alone = e.ErrorCode() != 0 && e.ErrorCode() != closingDown && e.ErrorCode() != signInFirst
	}
	return r
}
