package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A key is one setting. Its name in the file, "ldap.bind_dn", also gives its
// variable, MEMBERBRIDGE_LDAP_BIND_DN.
type key struct {
	name string
	kind kind
	set  func(text string) error
}

type kind int

const (
	plain  kind = iota
	path        // relative to the file that gave it
	secret      // also has a _file form
	list        // may be a sequence in the file, which set gets as lines
)

const (
	envPrefix  = "MEMBERBRIDGE_"
	fileSuffix = "_file"
)

// keys lists every setting. A new one needs a line here, a field in Settings
// and a row in docs/configuration.md.
func (s *Settings) keys() []key {
	return []key{
		{"listen", plain, into(&s.Listen, listenAddress)},
		{"data", path, into(&s.Data, anyText)},
		{"public_url", plain, into(&s.PublicURL, publicURL)},
		{"admin_token", secret, into(&s.AdminToken, adminToken)},
		{"database_url", secret, into(&s.DatabaseURL, databaseURL)},
		{"rate_limit", plain, into(&s.RateLimit, count)},
		{"limits.users", plain, into(&s.Limits.Users, positive)},
		{"limits.unadmitted", plain, into(&s.Limits.Unadmitted, positive)},
		{"limits.groups", plain, into(&s.Limits.Groups, positive)},
		{"limits.seats", plain, into(&s.Limits.Seats, positive)},
		{"limits.memory_mib", plain, into(&s.Limits.MemoryMiB, positive)},
		{"limits.values", plain, into(&s.Limits.Values, positive)},
		{"limits.namesakes", plain, into(&s.Limits.Namesakes, positive)},
		{"limits.sockets", plain, into(&s.Limits.Sockets, positive)},
		{"dns_server", plain, into(&s.DNSServer, dnsServer)},
		{"trusted_proxies", list, into(&s.TrustedProxies, networks)},
		{"tls.cert_file", path, into(&s.TLS.CertFile, readable)},
		{"tls.key_file", path, into(&s.TLS.KeyFile, readable)},
		{"log.level", plain, into(&s.Log.Level, logLevel)},
		{"log.format", plain, into(&s.Log.Format, oneOf("text", "json"))},
		{"ldap.url", list, into(&s.LDAP.URLs, ldapURLs)},
		{"ldap.bind_dn", plain, into(&s.LDAP.BindDN, distinguishedName)},
		{"ldap.password", secret, into(&s.LDAP.Password, anyText)},
		{"ldap.base_dn", plain, into(&s.LDAP.BaseDN, distinguishedName)},
		{"ldap.people_dn", plain, into(&s.LDAP.PeopleDN, distinguishedName)},
		{"ldap.companies_dn", plain, into(&s.LDAP.CompaniesDN, distinguishedName)},
		{"ldap.groups_dn", plain, into(&s.LDAP.GroupsDN, distinguishedName)},
		{"ldap.committees_dn", plain, into(&s.LDAP.CommitteesDN, distinguishedName)},
		{"ldap.inactive_dn", plain, into(&s.LDAP.InactiveDN, distinguishedName)},
		{"ldap.ca_file", path, into(&s.LDAP.CAFile, certificates)},
		{"ldap.insecure_skip_verify", plain, into(&s.LDAP.InsecureSkipVerify, boolean)},
		{"ldap.reconcile_interval", plain, into(&s.LDAP.ReconcileInterval, interval)},
		{"oidc.issuer", plain, into(&s.OIDC.Issuer, issuerURL)},
		{"oidc.client_id", plain, into(&s.OIDC.ClientID, anyText)},
		{"oidc.client_secret", secret, into(&s.OIDC.ClientSecret, anyText)},
		{"oidc.role_claim", plain, into(&s.OIDC.RoleClaim, anyText)},
		{"oidc.admins", list, into(&s.OIDC.Admins, items)},
		{"oidc.reviewers", list, into(&s.OIDC.Reviewers, items)},
		{"oidc.scopes", list, into(&s.OIDC.Scopes, words)},
		{"smtp.url", secret, into(&s.Mail.URL, anyText)},
		{"smtp.ca_file", path, into(&s.Mail.CAFile, certificates)},
		{"mail.from", plain, into(&s.Mail.From, anyText)},
		{"mail.admins", list, into(&s.Mail.Admins, items)},
		{"mail.digest_interval", plain, into(&s.Mail.DigestInterval, intervalOrNever)},
		{"mail.contact_interval", plain, into(&s.Mail.ContactInterval, intervalOrNever)},
		{"webhook.url", secret, into(&s.Webhook.URL, anyText)},
		{"webhook.secret", secret, into(&s.Webhook.Secrets, words)},
		{"webhook.events", list, into(&s.Webhook.Events, words)},
	}
}

func into[T any](field *T, parse func(string) (T, error)) func(string) error {
	return func(text string) (err error) {
		*field, err = parse(text)
		return err
	}
}

// names returns every name that keys go by, _file forms included.
func names(keys []key) []string {
	var all []string
	for _, k := range keys {
		all = append(all, k.name)
		if k.kind == secret {
			all = append(all, k.name+fileSuffix)
		}
	}
	return all
}

func variable(name string) string {
	return envPrefix + strings.ToUpper(strings.ReplaceAll(name, ".", "_"))
}

// A layer is what one source gave, by name.
type layer map[string]value

type value struct {
	text   string
	origin string // how to name it in an error
	dir    string // what a relative path starts from
}

func (v value) path() string {
	if filepath.IsAbs(v.text) {
		return v.text
	}
	return filepath.Join(v.dir, v.text)
}

// apply sets k from the first layer that has it. Empty counts as not given.
func (k key) apply(layers ...layer) error {
	i := slices.IndexFunc(layers, func(l layer) bool {
		return l[k.name].text != "" || l[k.name+fileSuffix].text != ""
	})
	if i < 0 {
		return nil
	}
	v, inFile := layers[i][k.name], layers[i][k.name+fileSuffix]
	var err error
	switch {
	case v.text != "" && inFile.text != "":
		return fmt.Errorf("%s and %s are both set: keep one", v.origin, inFile.origin)
	case inFile.text != "":
		v.origin = inFile.origin
		v.text, err = readSecret(inFile.path())
	case k.kind == path:
		v.text = v.path()
	}
	if err == nil {
		err = k.set(v.text)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", v.origin, err)
	}
	return nil
}

// readSecret drops what editors add: a byte order mark and the line's end.
func readSecret(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text := strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\r\n")
	if text == "" {
		return "", errors.New(path + " is empty")
	}
	return text, nil
}
