package roster_test

import (
	"bytes"
	"image"
	"image/gif"
	"image/jpeg"
	"slices"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
)

func TestALogoIsASmallWholePicture(t *testing.T) {
	s := newScene(t)
	good := rostertest.Picture(120, 40)
	var photo, animation bytes.Buffer
	s.ok(jpeg.Encode(&photo, image.NewGray(image.Rect(0, 0, 8, 8)), nil))
	s.ok(gif.Encode(&animation, image.NewGray(image.Rect(0, 0, 8, 8)), nil))
	for media, file := range map[string][]byte{"image/jpeg": photo.Bytes(), "image/png": good} {
		s.ok(companies.SetLogo(s.ctx, s.Admin(), file))
		s.Restart()
		if logo := companies.Association(s.Roster).Logo; logo.Media() != media || !bytes.Equal(logo.Data, file) {
			t.Errorf("%s was stored as %s", media, logo.Media())
		}
	}
	revision := s.State().Revision
	for _, c := range []struct {
		file []byte
		why  string
	}{
		{nil, "PNG or JPEG"},
		{[]byte(`<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>`), "PNG or JPEG"},
		{animation.Bytes(), "PNG or JPEG"},
		{good[:len(good)-20], "cut short"},
		{rostertest.Picture(companies.MaxLogoSide+1, 1), "2049 by 1 pixels"},
		{slices.Concat(good, make([]byte, companies.MaxLogo)), "larger than 256 KiB"},
	} {
		s.fails(query.ErrInvalid, c.why)(companies.SetLogo(s.ctx, s.Admin(), c.file))
	}
	if s.State().Revision != revision {
		t.Error("a refused logo changed something")
	}
	s.ok(companies.RemoveLogo(s.ctx, s.Admin()))
	s.fails(query.ErrNotFound, "no logo")(companies.Logo(s.Admin()))
}

func TestDoctorFindsMailThatNamesNoAssociation(t *testing.T) {
	s := newScene(t)
	expect := func(want bool) {
		t.Helper()
		findings, err := reports.Doctor(s.ctx, s.Admin(), reports.DefaultPatience)
		if s.ok(err); slices.ContainsFunc(findings, func(f reports.Finding) bool { return f.Kind == reports.FindingNoName }) != want {
			t.Errorf("the findings are %+v", findings)
		}
	}
	expect(false)
	s.ok(feed.NewOutbox(s.Roster).Open(s.ctx, model.Channels{Mail: true}))
	expect(true)
	s.fails(query.ErrInvalid, "line break")(companies.SetSettings(s.ctx, s.Admin(), companies.SettingsChange{AssociationName: new("A\r\nBcc: x@y.example")}))
	s.ok(companies.SetSettings(s.ctx, s.Admin(), companies.SettingsChange{AssociationName: new("Open Sensor Alliance")}))
	expect(false)
}

func TestOnlyAnEmailOrAWebPageIsALinkToTheAssociation(t *testing.T) {
	for contact, want := range map[string]string{
		"Office@example.org": "mailto:office@example.org", "a?cc&b@example.org": "mailto:a%3Fcc%26b@example.org", "https://example.org/help": "https://example.org/help",
		"javascript://x/%0aalert(1)": "", "+1 555 0100": "", "": "",
	} {
		if got := (model.Association{Contact: contact}).ContactURL(); got != want {
			t.Errorf("%q leads to %q, want %q", contact, got, want)
		}
	}
}
