package web_test

import (
	"bytes"
	"cmp"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/model"
)

// visitor uses the pages as a browser without scripts would, and much faster:
// it can only follow the links and send the forms that a page has.
type visitor struct {
	t      testing.TB
	base   string
	client *http.Client
	// token is what it logged in with.
	token string
	// answer, body and page are of the last request, after redirects.
	answer *http.Response
	body   string
	page   *html.Node
}

func (s *site) stranger() *visitor {
	return &visitor{t: s.t, base: s.URL + "/console", client: &http.Client{Jar: must(cookiejar.New(nil))}}
}

func (s *site) holder(token string) *visitor {
	s.t.Helper()
	v := s.stranger()
	v.token = token
	return v.get("/login").press("Log in", "token", token).expect("Overview")
}

func (s *site) admin() *visitor { return s.holder(rostertest.AdminToken) }

func (s *site) reviewer() *visitor { return s.holder(s.Token("reviewer", model.RoleReviewer)) }

func (v *visitor) do(r *http.Request) *visitor {
	v.t.Helper()
	answer, err := v.client.Do(r)
	if err != nil {
		v.t.Fatal(err)
	}
	defer answer.Body.Close()
	v.answer, v.body = answer, string(must(io.ReadAll(answer.Body)))
	v.page = must(html.Parse(strings.NewReader(v.body)))
	return v
}

func (v *visitor) get(route string) *visitor {
	v.t.Helper()
	return v.do(must(http.NewRequest(http.MethodGet, v.base+route, nil)))
}

func formRequest(to string, fields url.Values) *http.Request {
	r := must(http.NewRequest(http.MethodPost, to, strings.NewReader(fields.Encode())))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	return r
}

func attribute(n *html.Node, name string) (string, bool) {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

func attr(n *html.Node, name string) string {
	value, _ := attribute(n, name)
	return value
}

func has(n *html.Node, name string) bool {
	_, ok := attribute(n, name)
	return ok
}

func elements(root *html.Node, tags ...string) (found []*html.Node) {
	for n := range root.Descendants() {
		if n.Type == html.ElementNode && slices.Contains(tags, n.Data) {
			found = append(found, n)
		}
	}
	return found
}

func textOf(root *html.Node) string {
	var b strings.Builder
	for n := range root.Descendants() {
		if n.Type == html.TextNode {
			b.WriteString(n.Data)
		}
	}
	return strings.Join(strings.Fields(b.String()), " ")
}

// find returns the element whose text is name, or else the first whose text starts so.
func (v *visitor) find(tag, name string) *html.Node {
	v.t.Helper()
	all := elements(v.page, tag)
	for _, fits := range []func(text, name string) bool{func(a, b string) bool { return a == b }, strings.HasPrefix} {
		if i := slices.IndexFunc(all, func(n *html.Node) bool { return fits(textOf(n), name) }); i >= 0 {
			return all[i]
		}
	}
	v.t.Fatalf("%s has no %s %q:\n%s", v.answer.Request.URL, tag, name, textOf(v.page))
	return nil
}

func (v *visitor) resolve(link string) string { return must(v.answer.Request.URL.Parse(link)).String() }

func (v *visitor) follow(link string) *visitor {
	v.t.Helper()
	return v.do(must(http.NewRequest(http.MethodGet, v.resolve(attr(v.find("a", link), "href")), nil)))
}

// formOf returns the form that a control belongs to.
func (v *visitor) formOf(control *html.Node) *html.Node {
	for _, form := range elements(v.page, "form") {
		if id := attr(control, "form"); id != "" && id == attr(form, "id") || id == "" && slices.Contains(slices.Collect(control.Ancestors()), form) {
			return form
		}
	}
	return nil
}

// fieldsOf returns what a form would send untouched. A box that is not ticked has no values.
func (v *visitor) fieldsOf(form *html.Node) url.Values {
	fields := url.Values{}
	for _, n := range elements(v.page, "input", "textarea", "select") {
		name := attr(n, "name")
		if name == "" || v.formOf(n) != form {
			continue
		}
		values := fields[name]
		switch options := elements(n, "option"); {
		case n.Data == "textarea":
			values = append(values, textOf(n))
		case n.Data == "select":
			for i, o := range options {
				if has(o, "selected") || i == 0 && !has(n, "multiple") {
					values = []string{attr(o, "value")}
				}
			}
		case attr(n, "type") != "checkbox" && attr(n, "type") != "radio":
			values = append(values, attr(n, "value"))
		case has(n, "checked"):
			values = append(values, cmp.Or(attr(n, "value"), "on"))
		}
		fields[name] = values
	}
	return fields
}

// press sends a button's form, with the pairs of names and values typed in. A field "file" is uploaded.
func (v *visitor) press(label string, typed ...string) *visitor {
	v.t.Helper()
	button := v.find("button", label)
	form := v.formOf(button)
	fields, replaced := v.fieldsOf(form), map[string]bool{}
	for pair := range slices.Chunk(typed, 2) {
		if !fields.Has(pair[0]) {
			v.t.Fatalf("the form of %q has no field %q, only %v", label, pair[0], fields)
		}
		if !replaced[pair[0]] {
			fields[pair[0]], replaced[pair[0]] = nil, true
		}
		fields.Add(pair[0], pair[1])
	}
	if name := attr(button, "name"); name != "" {
		fields.Add(name, attr(button, "value"))
	}
	to := v.resolve(cmp.Or(attr(button, "formaction"), attr(form, "action")))
	switch {
	case attr(form, "method") != "post":
		to, _, _ = strings.Cut(to, "?")
		return v.do(must(http.NewRequest(http.MethodGet, to+"?"+fields.Encode(), nil)))
	case has(form, "enctype"):
		return v.do(uploadRequest(to, fields))
	}
	return v.do(formRequest(to, fields))
}

// confirmed confirms the page if it is a preview.
func (v *visitor) confirmed() *visitor {
	v.t.Helper()
	for _, button := range elements(v.page, "button") {
		if attr(button, "name") == "confirmed" {
			return v.press(textOf(button))
		}
	}
	return v
}

func uploadRequest(to string, fields url.Values) *http.Request {
	var body bytes.Buffer
	w := multipart.NewWriter(&body)
	for name, values := range fields {
		for _, value := range values {
			if name == "file" {
				must(io.WriteString(must(w.CreateFormFile(name, "upload.csv")), value))
			} else {
				must(io.WriteString(must(w.CreateFormField(name)), value))
			}
		}
	}
	w.Close()
	r := must(http.NewRequest(http.MethodPost, to, &body))
	r.Header.Set("Content-Type", w.FormDataContentType())
	return r
}

// expect fails the test unless the page was served and shows each of the texts.
func (v *visitor) expect(texts ...string) *visitor {
	v.t.Helper()
	return v.expectStatus(http.StatusOK, texts...)
}

func (v *visitor) expectStatus(status int, texts ...string) *visitor {
	v.t.Helper()
	shown := textOf(v.page)
	if v.answer.StatusCode != status {
		v.t.Fatalf("%s answered %d, want %d:\n%s", v.answer.Request.URL, v.answer.StatusCode, status, shown)
	}
	for _, text := range texts {
		if !strings.Contains(shown, text) {
			v.t.Fatalf("%s doesn't show %q:\n%s", v.answer.Request.URL, text, shown)
		}
	}
	return v
}

func (v *visitor) lacks(texts ...string) *visitor {
	v.t.Helper()
	for _, text := range texts {
		if strings.Contains(textOf(v.page), text) {
			v.t.Fatalf("%s shows %q:\n%s", v.answer.Request.URL, text, textOf(v.page))
		}
	}
	return v
}

// value returns what is in the field with this name, or in the one whose label starts so.
func (v *visitor) value(field string) string {
	v.t.Helper()
	for _, n := range elements(v.page, "input") {
		if attr(n, "name") == field {
			return attr(n, "value")
		}
	}
	return attr(elements(v.find("label", field), "input")[0], "value")
}
