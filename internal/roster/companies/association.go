package companies

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
)

const (
	// MaxLogo is in bytes. Every mail carries the logo.
	MaxLogo = 256 << 10
	// MaxLogoSide is in pixels.
	MaxLogoSide = 2048
)

// Association returns the name, contact and logo that this node saw last. They are public, and are known while the database is down.
func Association(r *access.Roster) model.Association {
	return query.View{Reader: r.Latest()}.Association()
}

// nameAssociation makes a change's part about the association, and describes it for the audit trail, which holds no address.
func nameAssociation(s *model.Settings, change SettingsChange) (changes []string, err error) {
	for _, f := range []struct {
		field, what string
		to, given   *string
	}{
		{"association_name", "the association's name", &s.AssociationName, change.AssociationName},
		{"association_contact", "the association's contact", &s.AssociationContact, change.AssociationContact},
	} {
		if f.given == nil {
			continue
		}
		text, err := query.CleanLine(f.what, *f.given)
		if err != nil {
			return nil, query.InField(f.field, err)
		}
		if text != *f.to {
			*f.to, changes = text, append(changes, f.field)
		}
	}
	return changes, nil
}

// readLogo goes by a file's content. It takes no SVG, which can hold scripts and which most mail programs don't show.
func readLogo(file []byte) (*model.Logo, error) {
	if len(file) > MaxLogo {
		return nil, query.Fail(query.ErrInvalid, "the logo is larger than %d KiB: save it with fewer pixels", MaxLogo>>10)
	}
	size, format, err := image.DecodeConfig(bytes.NewReader(file))
	decode := png.Decode
	switch {
	case err != nil || format != "png" && format != "jpeg":
		return nil, query.Fail(query.ErrInvalid, "the logo must be a PNG or JPEG picture")
	case max(size.Width, size.Height) > MaxLogoSide || min(size.Width, size.Height) < 1:
		return nil, query.Fail(query.ErrInvalid, "the logo has %d by %d pixels, and may have 1 to %d each way", size.Width, size.Height, MaxLogoSide)
	case format == "jpeg":
		decode = jpeg.Decode
	}
	if _, err := decode(bytes.NewReader(file)); err != nil {
		return nil, query.Fail(query.ErrInvalid, "the logo is damaged or cut short: save it again")
	}
	return &model.Logo{Format: format, Width: size.Width, Height: size.Height, Data: bytes.Clone(file), Version: fmt.Sprintf("%.6x", sha256.Sum256(file))}, nil
}

// Logo returns the logo, or ErrNotFound.
func Logo(s *access.Session) (*model.Logo, error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return nil, err
	}
	if logo := s.View.Association().Logo; logo != nil {
		return logo, nil
	}
	return nil, query.Fail(query.ErrNotFound, "the association has no logo")
}

// SetLogo makes a picture the logo.
func SetLogo(ctx context.Context, s *access.Session, file []byte) error {
	if err := s.Require(access.ManageSettings); err != nil {
		return err
	}
	logo, err := readLogo(file)
	if err != nil {
		return err
	}
	return s.Do(ctx, access.ManageSettings, func(tx *rules.Tx) error {
		if model.Logos.Put(tx.Draft, logo); model.Logos.Touched(tx.Draft, model.LogoKey) {
			tx.Audit(model.Event{Action: "settings.set", Detail: "a new logo"})
		}
		return nil
	})
}

// RemoveLogo leaves the association without one.
func RemoveLogo(ctx context.Context, s *access.Session) error {
	return s.Do(ctx, access.ManageSettings, func(tx *rules.Tx) error {
		if model.Logos.Delete(tx.Draft, model.LogoKey); model.Logos.Touched(tx.Draft, model.LogoKey) {
			tx.Audit(model.Event{Action: "settings.set", Detail: "no logo"})
		}
		return nil
	})
}
