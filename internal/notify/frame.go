package notify

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	netmail "net/mail"
	"strings"

	"github.com/wneessen/go-mail"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
)

//go:embed frame.html
var frameHTML string

var frameTemplate = template.Must(template.New("mail").Parse(frameHTML))

// The box that a logo is fitted into, in pixels, and the id by which the HTML refers to it.
const (
	logoWidth, logoHeight = 240, 48
	logoID                = "logo@memberbridge"
)

// framed is a letter with all that every mail has around it.
type framed struct {
	model.Association
	Subject, Body string
	// Why is a whole sentence.
	Why string
	// URL is where the reader can act, if anywhere, and Action what they can do there.
	URL, Action string
}

func frame(letter *model.Letter, m feed.Message, publicURL string) framed {
	f := framed{Association: m.Association, Subject: oneLine(letter.Subject, 200), Body: strings.TrimSpace(letter.Body), Action: m.Occasion.Action}
	f.Name, f.Contact = oneLine(f.Name, 200), oneLine(f.Contact, 200)
	f.Why = "You get this mail " + model.BeforeStop(oneLine(m.Occasion.Why, 600)) + "."
	if m.Occasion.Page != "" && publicURL != "" {
		f.URL = publicURL + m.Occasion.Page
	}
	return f
}

// write gives a mail its sender, subject and content.
func (f framed) write(msg *mail.Msg, from netmail.Address) error {
	subject := f.Subject
	if f.Name != "" {
		subject = "[" + f.Name + "] " + subject
	}
	switch {
	case from.Name == "":
		from.Name = f.Name
	case !strings.Contains(from.Name, f.Name):
		from.Name = f.Name + " - " + from.Name
	}
	msg.FromMailAddress(&from)
	msg.Subject(subject)
	if email := f.Email(); email != "" {
		msg.ReplyToMailAddress(&netmail.Address{Address: string(email)})
	}
	var html strings.Builder
	if err := frameTemplate.Execute(&html, f); err != nil {
		return fmt.Errorf("writing a mail: %w", err)
	}
	msg.SetBodyString(mail.TypeTextPlain, f.text())
	msg.AddAlternativeString(mail.TypeTextHTML, html.String())
	if f.Logo == nil {
		return nil
	}
	return msg.EmbedReader("logo."+f.Logo.Format, bytes.NewReader(f.Logo.Data),
		mail.WithFileContentID("<"+logoID+">"), mail.WithFileContentType(mail.ContentType(f.Logo.Media())))
}

func (f framed) text() string {
	var t text
	if f.Name != "" {
		t.line("A message from %s\n", f.Name)
	}
	t.line("%s\n", f.Body)
	if f.URL != "" {
		t.line("%s:\n%s\n", f.Action, f.URL)
	}
	t.line("-- \n%s", f.Why)
	if f.Contact != "" {
		t.line("Questions? %s", f.Contact)
	}
	return t.String()
}

// picture is an image in the mail itself. Its size is given, since some mail programs ignore styles.
type picture struct {
	Source        template.URL
	Width, Height int
}

// Picture returns the logo, which there must be.
func (f framed) Picture() picture {
	w, h := float64(f.Logo.Width), float64(f.Logo.Height)
	scale := min(1, logoWidth/w, logoHeight/h)
	return picture{"cid:" + logoID, max(1, int(w*scale)), max(1, int(h*scale))}
}

// block is a paragraph's lines, or the lines of each item of a list.
type block struct {
	Lines []string
	Items [][]string
}

// Blocks reads the body's layout: an empty line ends a block, "- " starts an item, and an indented line goes on with it.
func (f framed) Blocks() (blocks []block) {
	for paragraph := range strings.SplitSeq(strings.ReplaceAll(f.Body, "\r\n", "\n"), "\n\n") {
		var b block
		for line := range strings.SplitSeq(strings.Trim(paragraph, "\n"), "\n") {
			switch item, starts := strings.CutPrefix(line, "- "); {
			case starts:
				b.Items = append(b.Items, []string{item})
			case b.Items == nil:
				b.Lines = append(b.Lines, line)
			case strings.HasPrefix(line, " "):
				b.Items[len(b.Items)-1] = append(b.Items[len(b.Items)-1], line)
			default:
				blocks, b = append(blocks, b), block{Lines: []string{line}}
			}
		}
		blocks = append(blocks, b)
	}
	return blocks
}
