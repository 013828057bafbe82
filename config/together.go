package config

import (
	"crypto/tls"
	"errors"
	"fmt"
	"strings"
)

// checkTogether finds faults that no single value shows.
func (s *Settings) checkTogether() error {
	var faults []error
	need := func(name, value, because string) {
		if value == "" {
			faults = append(faults, fmt.Errorf("%s (%s) is needed %s", name, variable(name), because))
		}
	}
	if t := s.TLS; t.CertFile != "" && t.KeyFile != "" {
		if _, err := tls.LoadX509KeyPair(t.CertFile, t.KeyFile); err != nil {
			faults = append(faults, fmt.Errorf("tls.cert_file and tls.key_file: %w", err))
		}
	} else if t != (TLS{}) {
		need("tls.cert_file", t.CertFile, "with tls.key_file")
		need("tls.key_file", t.KeyFile, "with tls.cert_file")
	}
	// A directory that is half set up must not pass for one that is turned off.
	if l := s.LDAP; len(l.URLs) > 0 || l.BindDN+l.Password+l.BaseDN+l.PeopleDN+l.CompaniesDN+l.GroupsDN+l.CommitteesDN+l.InactiveDN != "" {
		const because = "with the other ldap settings"
		need("ldap.url", strings.Join(l.URLs, ""), because)
		need("ldap.bind_dn", l.BindDN, because)
		need("ldap.password", l.Password, because)
		need("ldap.base_dn", l.BaseDN, because)
	}
	if s.LDAP.InsecureSkipVerify && s.LDAP.CAFile != "" {
		faults = append(faults, errors.New("ldap.insecure_skip_verify would ignore ldap.ca_file: keep one"))
	}
	if o := s.OIDC; o.Issuer != "" || o.ClientID != "" || o.ClientSecret != "" || len(o.Admins)+len(o.Reviewers) > 0 {
		const because = "with the other oidc settings"
		need("oidc.issuer", o.Issuer, because)
		need("oidc.client_id", o.ClientID, because)
		need("public_url", s.PublicURL, "with oidc, for the address that a login returns to")
		need("oidc.admins", strings.Join(o.Admins, "")+strings.Join(o.Reviewers, ""), "with oidc, or oidc.reviewers: nobody could log in")
	}
	if m := s.Mail; m.URL != "" || m.From != "" || len(m.Admins) > 0 {
		need("smtp.url", m.URL, "with the mail settings")
		need("mail.from", m.From, "to send mail")
	}
	if w := s.Webhook; w.URL != "" || len(w.Secrets)+len(w.Events) > 0 {
		need("webhook.url", w.URL, "with the other webhook settings")
		need("webhook.secret", strings.Join(w.Secrets, ""), "to sign webhooks")
	}
	return errors.Join(faults...)
}
