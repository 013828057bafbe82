package companies

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/rules"
	"github.com/memberbridge/memberbridge/policy"
)

const (
	proofLabel    = "_memberbridge."
	proofPrefix   = "memberbridge-proof="
	lookupTimeout = 10 * time.Second
)

// ProofState is what is known of a company's control of a domain.
type ProofState string

// The states of a proof.
const (
	// Unproved means that the record has never been found.
	Unproved ProofState = "unproved"
	// Proved means that the last check found the record.
	Proved ProofState = "proved"
	// Lapsed means that the record was found once, and was gone at the last check.
	Lapsed ProofState = "lapsed"
)

// ProofInfo is the TXT record that proves a domain for a company, and whether it was seen.
type ProofInfo struct {
	Domain      policy.Domain
	Company     string
	Name, Value string
	State       ProofState
	// Seen is when the record was last found.
	Seen time.Time
	// Why says, after a check that didn't find the record, what it found.
	Why string
}

// storedProof returns the proof of a company or of one that it absorbed, or nil.
func storedProof(v query.View, c *model.Company, d policy.Domain) *model.Proof {
	for _, slug := range append([]string{c.Slug}, c.Absorbed...) {
		if p := model.Proofs.Get(v, model.DomainKey(d, slug)); p != nil {
			return p
		}
	}
	return nil
}

// DescribeProof needs no write to give a token. Tokens are published, so they are
// no secret: what counts is that each fits one installation, company and domain.
func DescribeProof(v query.View, c *model.Company, d policy.Domain) ProofInfo {
	token := access.HashSecret(fmt.Sprintln(v.Installation().ID, c.Slug, c.Created.UnixMilli(), d))[:32]
	info := ProofInfo{Domain: d, Company: c.Slug, Name: proofLabel + string(d), Value: proofPrefix + token, State: Unproved}
	if p := storedProof(v, c, d); p != nil {
		if info.Value, info.Seen, info.State = proofPrefix+p.Token, p.Seen, Proved; !p.Missed.IsZero() {
			info.State = Lapsed
		}
	}
	return info
}

// askProof is DescribeProof for a company and a domain as they were typed.
func askProof(v query.View, company, domain string) (ProofInfo, error) {
	c, err := unmergedCompany(v, company)
	if err != nil {
		return ProofInfo{}, err
	}
	d, err := query.TypedDomain(domain)
	if err != nil {
		return ProofInfo{}, err
	}
	return DescribeProof(v, c, d), nil
}

// Proof returns how a company proves a domain, listed or not, and whether it has. It asks no DNS server.
func Proof(s *access.Session, company, domain string) (ProofInfo, error) {
	if err := s.Require(access.ReadRoster); err != nil {
		return ProofInfo{}, err
	}
	return askProof(s.View, company, domain)
}

// CheckProof looks the record up and stores what it finds. A proof is
// evidence for an admin: it lists no domain and changes no verdict.
// When DNS gives no answer, the state stays and Why says so.
func CheckProof(ctx context.Context, s *access.Session, company, domain string) (ProofInfo, error) {
	info, err := Proof(s, company, domain)
	if err != nil {
		return info, err
	}
	seen, err := LookUpProof(ctx, s.Roster, info)
	if err == nil && seen.Certain {
		err = s.Do(ctx, access.CheckProofs, func(tx *rules.Tx) error { return RecordProof(tx, info, seen.Found) })
	}
	if err != nil {
		return ProofInfo{}, err
	}
	info, err = Proof(s, company, domain)
	info.Why = seen.Why
	return info, err
}

// Sighting is the result of a lookup.
type Sighting struct {
	Found bool
	// Certain is false when DNS failed, which says nothing about the record.
	Certain bool
	Why     string
}

// LookUpProof asks DNS, outside any plan. The record may also stand at the
// domain itself, for the sake of DNS hosts that refuse an underscore.
func LookUpProof(ctx context.Context, r *access.Roster, info ProofInfo) (Sighting, error) {
	if r.Options.LookupTXT == nil {
		return Sighting{}, query.Fail(query.ErrConflict, "this server is not set up to ask DNS")
	}
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	missing := Sighting{Certain: true, Why: fmt.Sprintf("%s has no such TXT record. A new one can take a while to show.", info.Name)}
	for _, name := range []string{info.Name, string(info.Domain)} {
		// The last dot keeps the resolver from trying the name below its search domains.
		values, err := r.Options.LookupTXT(ctx, name+".")
		if e, ok := errors.AsType[*net.DNSError](err); err != nil && (!ok || !e.IsNotFound) {
			r.Options.Logger.Warn("a domain's proof could not be looked up", "name", name, "error", err)
			missing = Sighting{Why: fmt.Sprintf("DNS gave no answer for %s: try again later.", name)}
		}
		for i, value := range values {
			values[i] = model.Fold(strings.Trim(value, `" `))
		}
		if slices.Contains(values, info.Value) {
			return Sighting{Found: true, Certain: true}, nil
		}
		if missing.Certain && slices.ContainsFunc(values, func(v string) bool { return strings.HasPrefix(v, proofPrefix) }) {
			missing.Why = fmt.Sprintf("%s has a proof with another value: check that it was copied whole.", name)
		}
	}
	return missing, nil
}

// RecordProof stores whether a lookup found a proof.
func RecordProof(tx *rules.Tx, info ProofInfo, found bool) error {
	c, err := unmergedCompany(tx.View, info.Company)
	if err != nil {
		return err
	}
	stored := storedProof(tx.View, c, info.Domain)
	proof := model.Proof{Domain: info.Domain, Company: c.Slug, Token: strings.TrimPrefix(info.Value, proofPrefix), Seen: tx.Draft.Now}
	switch was := stored != nil && stored.Missed.IsZero(); {
	case found && !was:
		tx.Audit(model.Event{Action: "domain.prove", Company: c.Slug, Detail: string(info.Domain)})
	case !found && was:
		proof.Seen, proof.Missed = stored.Seen, tx.Draft.Now
		tx.Audit(model.Event{Action: "domain.lapse", Company: c.Slug, Detail: string(info.Domain)})
	case !found:
		return nil
	}
	dropProof(tx, c, info.Domain)
	model.Proofs.Put(tx.Draft, &proof)
	return nil
}

func dropProof(tx *rules.Tx, c *model.Company, d policy.Domain) {
	for stored := storedProof(tx.View, c, d); stored != nil; stored = storedProof(tx.View, c, d) {
		model.Proofs.Delete(tx.Draft, model.DomainKey(d, stored.Company))
	}
}
