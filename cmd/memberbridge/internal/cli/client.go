package cli

import (
	"bytes"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"strings"

	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/roster/access"
)

// request is a call of the API.
type request struct {
	method string
	// path has the segments after /api/v1, unescaped.
	path []string
	// query points to a wire type, and extra adds to it.
	query any
	extra url.Values
	// body is sent as JSON, unless it is an upload.
	body any
	// progress asks a long operation for its progress.
	progress bool
}

// upload is a body that is sent as it is.
type upload struct {
	media string
	data  io.Reader
}

func get(path ...string) request    { return request{method: http.MethodGet, path: path} }
func remove(path ...string) request { return request{method: http.MethodDelete, path: path} }

func post(body any, path ...string) request {
	return request{method: http.MethodPost, path: path, body: body}
}

func patch(body any, path ...string) request {
	return request{method: http.MethodPatch, path: path, body: body}
}

// where returns the request with a query, from a pointer to a wire type.
func (r request) where(query any) request {
	r.query = query
	return r
}

// withProgress returns the request with its progress shown on standard error.
func (r request) withProgress() request {
	r.progress = true
	return r
}

func (r request) url(base string) (string, error) {
	target := base + api.Prefix
	for _, segment := range r.path {
		if strings.Contains(segment, "/") || strings.Trim(segment, ".") == "" {
			return "", fmt.Errorf("%q can't be a name, a domain or an id", segment)
		}
		target += "/" + url.PathEscape(segment)
	}
	query := url.Values{}
	if r.query != nil {
		query = api.Query(r.query)
	}
	for name, values := range r.extra {
		query[name] = values
	}
	return strings.TrimSuffix(target+"?"+query.Encode(), "?"), nil
}

// unanswered is the error of a request that the server may not have got, or whose answer was lost.
type unanswered struct{ error }

// checkChange refuses an edit that is empty.
func (c *command) checkChange(r request) error {
	if r.method == http.MethodPatch && reflect.ValueOf(r.body).IsZero() {
		return fmt.Errorf("say what to change; see %q", c.CommandPath()+" --help")
	}
	return nil
}

// open returns the answer to a request that succeeded. Close its body.
func (c *command) open(r request) (*http.Response, error) {
	if err := c.checkChange(r); err != nil {
		return nil, err
	}
	target, err := r.url(c.server.url)
	if err != nil {
		return nil, err
	}
	body, isUpload := r.body.(upload)
	if !isUpload && r.body != nil {
		data, err := json.Marshal(r.body)
		if err != nil {
			return nil, err
		}
		body = upload{"application/json", bytes.NewReader(data)}
	}
	req, err := http.NewRequestWithContext(c.Context(), r.method, target, body.data)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Authorization", "Bearer "+c.server.token)
	if body.media != "" {
		req.Header.Set("Content-Type", body.media)
	}
	if r.progress {
		req.Header.Set("Accept", api.MediaLines+", application/json")
	}
	resp, err := c.server.http.Do(req)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case untrusted:
		return nil, unanswered{fmt.Errorf("%s: %w; check MEMBERBRIDGE_URL, and for a private CA set SSL_CERT_FILE", c.server.url, errors.Unwrap(err))}
	case err != nil && c.Context().Err() != nil:
		return nil, unanswered{errors.New("interrupted; the server may still have carried the command out")}
	case err != nil:
		return nil, unanswered{fmt.Errorf(`no answer from %s: %w; start "memberbridge serve", or set MEMBERBRIDGE_URL`, c.server.url, errors.Unwrap(err))}
	case resp.StatusCode/100 == 2 && !strings.HasPrefix(resp.Header.Get("Content-Type"), "text/html"):
		return resp, nil
	}
	defer resp.Body.Close()
	var problem api.Problem
	if json.NewDecoder(io.LimitReader(resp.Body, 16<<20)).Decode(&problem) != nil || problem.Detail == "" {
		return nil, fmt.Errorf("%s answered %s, and not as memberbridge does: check MEMBERBRIDGE_URL", c.server.url, resp.Status)
	}
	return nil, c.explain(&problem)
}

// raw returns the JSON that a request is answered with. No answer is an empty object.
func (c *command) raw(r request) (json.RawMessage, error) {
	resp, err := c.open(r)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	var answer json.RawMessage
	switch {
	case resp.StatusCode == http.StatusNoContent:
		return json.RawMessage("{}"), nil
	case resp.Header.Get("Content-Type") == api.MediaLines:
		return c.follow(resp.Body)
	}
	if err := json.NewDecoder(resp.Body).Decode(&answer); err != nil {
		return nil, cutShort(err)
	}
	return answer, nil
}

func cutShort(err error) error {
	return fmt.Errorf("the server's answer was cut short or unreadable: %w", err)
}

// fetch returns the answer to a request, and prints nothing.
func fetch[T any](c *command, r request) (value T, answer json.RawMessage, err error) {
	if answer, err = c.raw(r); err != nil {
		return value, nil, err
	}
	if err := json.Unmarshal(answer, &value); err != nil {
		return value, nil, cutShort(err)
	}
	return value, answer, nil
}

// show prints the answer to a request: as JSON if that was asked for, and otherwise with render.
// With --dry-run it prints who would be affected.
func show[T any](c *command, r request, render func(T)) error {
	_, err := showAndReturn(c, r, render)
	return err
}

func showAndReturn[T any](c *command, r request, render func(T)) (T, error) {
	switch {
	case c.dry:
		d, err := printAnswer(c, r.asDryRun(), func(d api.DryRun[T]) {
			c.preview(d.Effects, d.Notes)
			c.offer(d.Seal)
		})
		return d.Result, err
	case c.ask != "":
		return askFirst(c, r, render)
	}
	return printAnswer(c, r.sealed(access.Seal(c.seal)), render)
}

func printAnswer[T any](c *command, r request, render func(T)) (T, error) {
	value, answer, err := fetch[T](c, r)
	if err == nil && c.json {
		err = c.printJSON(answer)
	} else if err == nil {
		render(value)
	}
	return value, err
}

// download copies a file that the API sends to standard output. A terminal gets it made printable.
func (c *command) download(r request) error {
	resp, err := c.open(r)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if isTerminal(c.OutOrStdout()) {
		text, err := io.ReadAll(resp.Body)
		fmt.Fprint(c.OutOrStdout(), printableLines(strings.ReplaceAll(string(text), "\r\n", "\n")))
		return err
	}
	if _, err := io.Copy(c.OutOrStdout(), resp.Body); err != nil {
		return fmt.Errorf("the file is not complete: %w", err)
	}
	return nil
}
