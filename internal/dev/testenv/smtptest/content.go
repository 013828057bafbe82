package smtptest

import (
	"encoding/base64"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"mime/quotedprintable"
	"net/textproto"
	"strings"
)

// read takes in a message's content, or that of one of its parts.
func (m *Mail) read(header textproto.MIMEHeader, body io.Reader) error {
	media, params, _ := mime.ParseMediaType(header.Get("Content-Type")) // without one it is text
	if strings.HasPrefix(media, "multipart/") {
		for parts := multipart.NewReader(body, params["boundary"]); ; {
			part, err := parts.NextRawPart()
			if errors.Is(err, io.EOF) {
				return nil
			}
			if err == nil {
				err = m.read(part.Header, part)
			}
			if err != nil {
				return err
			}
		}
	}
	switch header.Get("Content-Transfer-Encoding") {
	case "quoted-printable":
		body = quotedprintable.NewReader(body)
	case "base64":
		body = base64.NewDecoder(base64.StdEncoding, body)
	}
	content, err := io.ReadAll(body)
	switch {
	case strings.HasPrefix(media, "image/"):
		m.Images = append(m.Images, Image{strings.Trim(header.Get("Content-ID"), "<>"), media, content})
	case media == "text/html":
		m.HTML = string(content)
	default:
		m.Body = strings.ReplaceAll(string(content), "\r\n", "\n")
	}
	return err
}

// Image is a picture inside a mail. Its HTML refers to it as "cid:" and the ID.
type Image struct {
	ID, Media string
	Data      []byte
}
