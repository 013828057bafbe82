// Package client speaks SCIM to a server, and makes up for the ways in which servers differ.
package client

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	mediaSCIM = "application/scim+json"
	// timeout is how long a SCIM target has for one request.
	timeout   = 15 * time.Second
	maxAnswer = 64 << 20
	// Workers is how many requests a target gets at once.
	Workers = 4
)

// A Client is safe for concurrent use.
type Client struct {
	base, token string
	http        *http.Client
	habits
	// These are what Discover and the server's refusals have shown.
	noPatch, noGroups, noIndex, enterprise atomic.Bool
	unfilterable                           sync.Map
}

// New doesn't connect.
func New(base, token, caFile string) (*Client, error) {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost = Workers + 1
	if caFile != "" {
		pem, err := os.ReadFile(caFile)
		if err != nil {
			return nil, err
		}
		transport.TLSClientConfig = &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: x509.NewCertPool()}
		transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(pem) // the settings have checked it
	}
	// A redirect would take the token and members' addresses to a place that no admin named.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Client{base: base, token: token, habits: habitsOf(base), http: &http.Client{Transport: transport, Timeout: timeout, CheckRedirect: stay}}, nil
}

// do sends a request, and decodes its answer if there is one. The body and the answer may be nil.
func (c *Client) do(ctx context.Context, method, path string, body, answer any) error {
	var sent bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&sent).Encode(body); err != nil {
			return err
		}
	}
	req, err := http.NewRequestWithContext(ctx, method, c.base+path, &sent)
	if err != nil {
		return err
	}
	req.Header = http.Header{"Authorization": {"Bearer " + c.token}, "Accept": {mediaSCIM + ", application/json"}, "User-Agent": {"memberbridge"}}
	if body != nil {
		req.Header.Set("Content-Type", mediaSCIM)
	}
	resp, err := c.http.Do(req)
	if err != nil {
		return fmt.Errorf("%w: %w", errNoAnswer, errors.Unwrap(err)) // the wrapper quotes the URL, which can hold an address
	}
	defer resp.Body.Close()
	got, err := io.ReadAll(io.LimitReader(resp.Body, maxAnswer))
	switch {
	case resp.StatusCode/100 != 2:
		r := refusalIn(resp, got)
		r.Detail = strings.ReplaceAll(r.Detail, c.token, "(the token)")
		return r
	case err == nil && answer != nil && (len(got) > 0 || method == http.MethodGet):
		err = json.Unmarshal(got, answer)
	}
	if err != nil {
		return fmt.Errorf("%w that reads as SCIM: %w", errNoAnswer, err)
	}
	return nil
}

const probeName = "memberbridge-probe"

// Probe asks for a user who doesn't exist, which any server that works can answer.
func (c *Client) Probe(ctx context.Context) error {
	var page list[User]
	err := c.do(ctx, http.MethodGet, users+filter("userName", probeName), nil, &page)
	switch {
	case Is(err, http.StatusNotFound):
		return fmt.Errorf("%w, so check that its URL is the one that /Users follows", err)
	case err == nil && page.Total == nil:
		return errors.New("the target's answer is no SCIM list, so check its URL")
	}
	return err
}

// Discover probes the server, and asks what it offers. One that doesn't say is taken to have PATCH.
func (c *Client) Discover(ctx context.Context) error {
	var config struct {
		Patch      struct{ Supported *bool }
		Pagination struct{ Cursor, Index bool }
	}
	var types list[struct {
		Endpoint         string
		SchemaExtensions []struct{ Schema string }
	}]
	if err := c.Probe(ctx); err != nil {
		return err
	}
	for path, answer := range map[string]any{"/ServiceProviderConfig": &config, "/ResourceTypes": &types} {
		if err := c.do(ctx, http.MethodGet, path, nil, answer); ctx.Err() != nil || Is(err, http.StatusTooManyRequests, http.StatusServiceUnavailable) {
			return err
		}
	}
	var hasGroups, enterprise bool
	if len(types.Resources) == 0 {
		err := c.do(ctx, http.MethodGet, groups+filter("displayName", probeName), nil, nil)
		if hasGroups = !Is(err, http.StatusNotFound); !hasGroups {
			// A server that has just lost all its routes still has groups.
			if err := c.Probe(ctx); err != nil {
				return err
			}
		}
	}
	for _, t := range types.Resources {
		hasGroups = hasGroups || strings.HasSuffix(t.Endpoint, "Groups")
		for _, extension := range t.SchemaExtensions {
			enterprise = enterprise || extension.Schema == enterpriseSchema
		}
	}
	c.noPatch.Store(config.Patch.Supported != nil && !*config.Patch.Supported)
	c.unfilterable.Clear() // a refusal may have been a passing one
	c.noGroups.Store(!hasGroups)
	c.noIndex.Store(config.Pagination.Cursor && !config.Pagination.Index)
	c.enterprise.Store(enterprise)
	return nil
}

// HasGroups reports whether the server does.
func (c *Client) HasGroups() bool { return !c.noGroups.Load() }

func quoted(value string) string {
	text, _ := json.Marshal(value) // a string always encodes
	return string(text)
}

func filter(attribute, value string) string {
	return "?filter=" + strings.ReplaceAll(url.QueryEscape(attribute+" eq "+quoted(value)), "+", "%20")
}

// find returns the resources that have a value, as far as the server can search by that attribute. Some ignore a filter, so each is checked.
func find[T any](ctx context.Context, c *Client, endpoint, attribute, value string, has func(T) bool) ([]T, error) {
	if !c.canFilter(endpoint, attribute) {
		return nil, nil
	}
	var page list[T]
	err := c.do(ctx, http.MethodGet, endpoint+filter(attribute, value), nil, &page)
	if optional := attribute != "userName" && attribute != "displayName"; optional && (isFaulted(err) || Is(err, http.StatusForbidden, http.StatusNotImplemented)) {
		c.unfilterable.Store(endpoint+attribute, true)
		return nil, nil
	}
	return slices.DeleteFunc(page.Resources, func(found T) bool { return !has(found) }), err
}

// canFilter is true until the server has refused to search by an attribute.
func (c *Client) canFilter(endpoint, attribute string) bool {
	_, refused := c.unfilterable.Load(endpoint + attribute)
	return !refused
}

// get returns nil if the resource is gone. A server that has lost all its routes says 404 too, which is no deletion.
func get[T any](ctx context.Context, c *Client, endpoint, id string) (*T, error) {
	var found T
	err := c.do(ctx, http.MethodGet, at(endpoint, id), nil, &found)
	if Is(err, http.StatusNotFound) {
		if err = c.Probe(ctx); err != nil {
			err = fmt.Errorf("%w: %w", errNoAnswer, err)
		}
		return nil, err
	}
	return &found, err
}

func at(endpoint, id string) string { return endpoint + "/" + url.PathEscape(id) }

type operation struct {
	Op    string `json:"op"`
	Path  string `json:"path"`
	Value any    `json:"value,omitempty"`
}

// patch reports whether the server has the method.
func (c *Client) patch(ctx context.Context, path string, operations []operation, answer any) (offered bool, err error) {
	if c.noPatch.Load() {
		return false, nil
	}
	err = c.do(ctx, http.MethodPatch, path, struct {
		Schemas    []string `json:"schemas"`
		Operations []operation
	}{[]string{"urn:ietf:params:scim:api:messages:2.0:PatchOp"}, operations}, answer)
	if Is(err, http.StatusMethodNotAllowed, http.StatusNotImplemented) {
		c.noPatch.Store(true)
		return false, nil
	}
	return true, err
}

// A document is a resource as the server has it. A PUT sends back all that we don't know of it.
type document map[string]any

// set gives a value to an attribute, or to one within another, in whatever case the server spells them.
func (d document) set(value any, name string, within ...string) {
	for known := range d {
		if strings.EqualFold(known, name) {
			name = known
		}
	}
	if len(within) == 0 {
		d[name] = value
		return
	}
	inner, _ := d[name].(map[string]any)
	if inner == nil {
		inner = map[string]any{}
	}
	document(inner).set(value, within[0])
	d[name] = inner
}

// put reads a resource, changes it, and replaces it.
func (c *Client) put(ctx context.Context, path string, change func(document), answer any) error {
	d := document{}
	if err := c.do(ctx, http.MethodGet, path, nil, &d); err != nil {
		return err
	}
	delete(d, "meta")
	change(d)
	return c.do(ctx, http.MethodPut, path, d, answer)
}
