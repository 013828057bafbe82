package console

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/base64"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/imports"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/sheet"
	"github.com/memberbridge/memberbridge/internal/web/internal/page"
)

// encodings are those that spreadsheets and scripts save text in.
var encodings = []struct{ Name, For string }{
	{"windows-1252", "Western European"}, {"macintosh", "Western European, from a Mac"}, {"windows-1250", "Central European"}, {"windows-1257", "Baltic"},
	{"windows-1251", "Cyrillic"}, {"windows-1253", "Greek"}, {"windows-1254", "Turkish"}, {"windows-1255", "Hebrew"}, {"windows-1256", "Arabic"},
	{"windows-1258", "Vietnamese"}, {"windows-874", "Thai"}, {"shift_jis", "Japanese"}, {"euc-jp", "Japanese, from Unix"}, {"gb18030", "Simplified Chinese"},
	{"big5", "Traditional Chinese"}, {"euc-kr", "Korean"}, {"utf-16le", "Unicode, from Windows"}, {"utf-16be", "Unicode, big-endian"},
}

func importPage(v *visit) error { return v.show("import", "Import and export", encodings) }

// upload returns the file that was chosen, or the one that a preview carried along.
// It may be a byte over the limit, for the import to refuse.
func (v *visit) upload() ([]byte, error) {
	if v.ticked("previewed") {
		r, err := gzip.NewReader(base64.NewDecoder(base64.StdEncoding, strings.NewReader(v.field("previewed"))))
		var file []byte
		if err == nil {
			file, err = io.ReadAll(io.LimitReader(r, sheet.MaxSize+1))
		}
		if err != nil {
			return nil, invalid("The file didn't arrive whole. Choose it again.")
		}
		return file, nil
	}
	f, _, err := v.g.Request.FormFile("file")
	if err != nil {
		return nil, invalid("Choose a file first.")
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, sheet.MaxSize+1))
}

// pack puts a file into a form's field. So what is imported is what was previewed, on any node, and nothing is kept meanwhile.
func pack(file []byte) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write(file) // a buffer never fails
	_ = w.Close()
	return base64.StdEncoding.EncodeToString(b.Bytes())
}

// rowsShown is the length of each of a preview's lists.
const rowsShown = 500

func importFile(v *visit) error {
	if err := v.s.Require(access.ImportFiles); err != nil {
		return err
	}
	run, noun, list := func(ctx context.Context, file []byte, opts imports.Options) (imports.Report, error) {
		return imports.Companies(ctx, v.s, file, opts)
	}, "company", "/companies"
	if v.field("what") == "users" {
		run, noun, list = func(ctx context.Context, file []byte, opts imports.Options) (imports.Report, error) {
			return imports.Users(ctx, v.s, file, opts)
		}, "user", "/users"
	} else if v.field("what") == "committees" {
		run, noun, list = func(ctx context.Context, file []byte, opts imports.Options) (imports.Report, error) {
			return imports.Committees(ctx, v.s, file, opts)
		}, "item", "/committees"
	}
	file, err := v.upload()
	if err != nil {
		return err
	}
	v.allowLongJob()
	report, err := run(v.ctx(), file, imports.Options{
		Options: sheet.Options{Sheet: v.field("sheet"), Encoding: v.field("encoding")},
		DryRun:  !v.ticked("previewed") || !v.ticked("confirmed"), Seal: access.Seal(v.field("confirmed")),
		ReplaceDomains: v.ticked("replace_domains"), AllowShared: v.ticked("allow_shared"),
		DateOrder: query.DateOrder(v.field("date_order")), Company: v.field("company"), DeactivateMissing: v.ticked("deactivate_missing"), AllowShort: v.ticked("allow_short"),
	})
	if e, ok := errors.AsType[*sheet.EncodingError](err); ok {
		return invalid(page.Sentence(e.Cause()) + " Choose the file again with its encoding from the list, or save it as CSV UTF-8 or xlsx.")
	}
	if errors.Is(err, access.ErrChanged) {
		v.status, v.problem, err = http.StatusConflict, changedMeanwhile, nil
	}
	var packed string
	switch {
	case errors.Is(err, query.ErrInvalid) && len(report.Errors) > 0:
		v.refuse(err)
	case err != nil:
		return err
	case report.Applied:
		return v.done(list, "Imported the file: %s added and %s changed.", page.Count(report.Added, noun), page.Number(report.Changed))
	case len(report.Changes) > 0:
		packed = pack(file)
	}
	v.form.Del("previewed")
	v.form.Del("confirmed")
	v.form.Del("csrf")
	return v.show("import_preview", "Preview of the import", struct {
		imports.Report
		Errors, Warnings, Notes excerpt[sheet.Message]
		Changes                 excerpt[imports.Change]
		Impact                  impact
		Fields                  map[string][]string
		Packed                  string
	}{
		report, excerptOf(report.Errors, rowsShown), excerptOf(report.Warnings, rowsShown), excerptOf(report.Notes, rowsShown),
		excerptOf(report.Changes, rowsShown), impactOf(report.Effects), v.form, packed,
	})
}
