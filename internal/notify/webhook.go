package notify

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/throttle"
	"github.com/memberbridge/memberbridge/policy"
)

// minSecret is the least length of a key that Standard Webhooks allows, in bytes.
const minSecret = 24

// poster carries webhooks.
type poster struct {
	url     string
	signers []*webhooks.Webhook
	client  *http.Client
}

func newPoster(opts WebhookOptions) (*poster, error) {
	u, err := url.Parse(opts.URL)
	if err != nil || u.Hostname() == "" || u.Scheme != "https" && (u.Scheme != "http" || !isLoopback(u.Hostname())) {
		return nil, errors.New("webhook.url needs an https:// URL, or an http:// one to a loopback address")
	}
	p := &poster{url: opts.URL, client: &http.Client{
		// A redirect would take members' addresses to a place that no admin named.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	badSecret := fmt.Errorf(`webhook.secret needs whsec_ and %d or more bytes in base64; "echo whsec_$(openssl rand -base64 32)" makes one`, minSecret)
	for _, secret := range opts.Secrets {
		key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(secret, "whsec_"))
		if err != nil || len(key) < minSecret {
			return nil, badSecret
		}
		signer, err := webhooks.NewWebhookRaw(key)
		if err != nil {
			return nil, err
		}
		p.signers = append(p.signers, signer)
	}
	if p.signers == nil {
		return nil, badSecret
	}
	return p, nil
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return err == nil && ip.IsLoopback() || host == "localhost"
}

// noticeTypes returns the types that some names choose. A name is a type, or its noun.
func noticeTypes(names []string) ([]model.NoticeType, error) {
	chooses := func(name string, t model.NoticeType) bool {
		return name == string(t) || strings.HasPrefix(string(t), name+".")
	}
	all := feed.NoticeTypes()
	for _, name := range names {
		if !slices.ContainsFunc(all, func(t model.NoticeType) bool { return chooses(name, t) }) {
			return nil, fmt.Errorf("webhook.events: %q is unknown: use some of %v, or their first words", name, all)
		}
	}
	return slices.DeleteFunc(all, func(t model.NoticeType) bool {
		return len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool { return chooses(name, t) })
	}), nil
}

// payload is the body of a webhook. Receivers depend on its names.
type payload struct {
	Type      model.NoticeType `json:"type"`
	Timestamp time.Time        `json:"timestamp"`
	Data      payloadData      `json:"data"`
}

type payloadData struct {
	User       string            `json:"user,omitempty"`
	Username   string            `json:"username,omitempty"`
	Name       string            `json:"name,omitempty"`
	Groups     []string          `json:"groups,omitzero"`
	Committees []string          `json:"committees,omitzero"`
	Committee  string            `json:"committee,omitempty"`
	Group      string            `json:"group,omitempty"`
	Was        string            `json:"was,omitempty"`
	Joined     []string          `json:"joined,omitempty"`
	Left       []string          `json:"left,omitempty"`
	Email      policy.Address    `json:"email,omitempty"`
	Kind       model.Kind        `json:"kind,omitempty"`
	Company    string            `json:"company,omitempty"`
	Connection string            `json:"connection,omitempty"`
	Review     string            `json:"review,omitempty"`
	State      model.ReviewState `json:"state,omitempty"`
	Verdict    policy.Verdict    `json:"verdict,omitempty"`
	Reason     policy.Reason     `json:"reason,omitempty"`
	Alert      string            `json:"alert,omitempty"`
	AlertKind  model.AlertKind   `json:"alert_kind,omitempty"`
	Domain     policy.Domain     `json:"domain,omitempty"`
	Message    string            `json:"message,omitempty"`
}

func (p *poster) request(ctx context.Context, m feed.Message) (*http.Request, error) {
	n, member := m.Notice, cmp.Or(m.Member, &feed.Member{})
	body, err := json.Marshal(payload{n.Type, m.Queued, payloadData{
		User: m.User, Email: m.Address, Kind: n.Kind, Company: n.Company, Connection: n.Connection,
		Username: member.Username, Name: member.Name, Groups: member.Groups, Committees: member.Committees,
		Committee: n.Committee, Group: n.Group, Was: n.Was, Joined: n.Joined, Left: n.Left,
		Review: n.Review, State: n.State, Verdict: n.Outcome.Verdict, Reason: n.Outcome.Reason,
		Alert: n.Alert, AlertKind: n.AlertKind, Domain: n.Domain, Message: m.Text,
	}})
	if err != nil {
		return nil, err
	}
	id, now := "msg_"+m.ID, time.Now()
	signatures := make([]string, len(p.signers))
	for i, signer := range p.signers {
		if signatures[i], err = signer.Sign(id, now, body); err != nil {
			return nil, err
		}
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, p.url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("User-Agent", "memberbridge")
	req.Header.Set(webhooks.HeaderWebhookID, id)
	req.Header.Set(webhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	req.Header.Set(webhooks.HeaderWebhookSignature, strings.Join(signatures, " "))
	return req, nil
}

func (p *poster) send(ctx context.Context, m feed.Message) error {
	req, err := p.request(ctx, m)
	if err != nil {
		return err
	}
	resp, err := p.client.Do(req)
	if err != nil {
		return fmt.Errorf("no answer from the receiver: %w", errors.Unwrap(err)) // the wrapper quotes the URL, which can hold a secret
	}
	defer resp.Body.Close()
	_, _ = io.CopyN(io.Discard, resp.Body, 64<<10) // only so that the connection can be used again
	if resp.StatusCode/100 == 2 {
		return nil
	}
	r := &refusal{text: fmt.Sprintf("the receiver answered %d %s", resp.StatusCode, http.StatusText(resp.StatusCode)), final: resp.StatusCode == http.StatusGone}
	if resp.StatusCode/100 == 3 {
		r.text += ", and redirects are not followed: correct its URL"
	}
	r.wait = throttle.RetryAfter(resp.Header)
	return r
}
