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
	field
	// about describes it in Markdown, for the help and the reference.
	about string
}

// A field is where a key's value goes.
type field struct {
	set func(text string) error
	get func() any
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

// keys lists every setting. A new one needs a line here, and a field in Settings.
func (s *Settings) keys() []key {
	return []key{
		{"listen", plain, into(&s.Listen, listenAddress),
			"Host and port. `:8080` is every interface"},
		{"data", path, into(&s.Data, anyText),
			"The folder for SQLite, the first admin token, and alerts that wait for the database. It takes one process"},
		{"public_url", plain, into(&s.PublicURL, publicURL),
			"Where others reach the server: the base of links and of SCIM's `meta.location`. Set it behind a proxy, and for the self-service pages. If it has a path, the proxy must strip that"},
		{"admin_token", secret, into(&s.AdminToken, adminToken),
			"An admin token of 32 characters or more, which works while it is set. With it, the server makes no first one"},
		{"database_url", secret, into(&s.DatabaseURL, databaseURL),
			"`postgres://…`, in place of SQLite. If any host is not loopback or a Unix socket, the default is `sslmode=verify-full`, whatever `PGSSLMODE` or a service file says. Add `?sslrootcert=FILE` for a private authority, or `?sslmode=disable` on a network that nobody else can reach. Of several hosts, the one that takes writes is used"},
		{"rate_limit", plain, into(&s.RateLimit, count),
			"SCIM operations a second for each connection on each node, in bursts of five seconds' worth. Each operation of a Bulk request counts. Past it the answer is 429, except to a request that only ends access. `0` is no limit"},
		{"limits.users", plain, into(&s.Limits.Users, positive),
			"The users of one connection, active or not. Past any of these limits a request gets 400, and what is stored can be changed but not grow"},
		{"limits.unadmitted", plain, into(&s.Limits.Unadmitted, positive),
			"Those of its users who are not admitted. It stops only new users"},
		{"limits.groups", plain, into(&s.Limits.Groups, positive),
			"Its groups"},
		{"limits.seats", plain, into(&s.Limits.Seats, positive),
			"The members of all its groups"},
		{"limits.memory_mib", plain, into(&s.Limits.MemoryMiB, positive),
			"An estimate of the memory that its users, groups and history take. A usual user counts as 2 to 3 KB, and a seat as 290 bytes. A deleted user's history counts until it is pruned or erased"},
		{"limits.values", plain, into(&s.Limits.Values, positive),
			"The values in one attribute of a user, their groups, and their past addresses. Their emails get a tenth of it"},
		{"limits.namesakes", plain, into(&s.Limits.Namesakes, positive),
			"Its users and past addresses with one name before the `@`, under any `+tag`"},
		{"limits.sockets", plain, into(&s.Limits.Sockets, positive),
			"The open sockets of one node. Past it, the client that has the most loses its idlest. A proxy counts as one client"},
		{"dns_server", plain, into(&s.DNSServer, dnsServer),
			"The resolver for proofs of domains, in place of the system's: an IP address, with a port unless that is 53"},
		{"trusted_proxies", list, into(&s.TrustedProxies, networks),
			"The addresses or networks of reverse proxies, whose `X-Forwarded-For` is believed. Without it, all of a proxy's visitors share one limit on logins, forms and wrong tokens"},
		{"tls.cert_file", path, into(&s.TLS.CertFile, readable),
			"The certificate chain, in PEM. With it the server speaks only HTTPS, with TLS 1.2 or later. A renewed one is picked up without a restart"},
		{"tls.key_file", path, into(&s.TLS.KeyFile, readable),
			"Its key"},
		{"log.level", plain, into(&s.Log.Level, logLevel),
			"`debug`, `info`, `warn` or `error`. A request is logged by method, route, status, time and client IP: 5xx at `warn`, 4xx at `info`, and the rest at `debug`"},
		{"log.format", plain, into(&s.Log.Format, oneOf("text", "json")),
			"`text` or `json`, on standard error"},
		{"ldap.url", list, into(&s.LDAP.URLs, ldapURLs),
			"The servers of one directory. The first that takes writes is used until it fails or is silent for 30 s. `ldap://` uses StartTLS, except to loopback without a TLS setting"},
		{"ldap.bind_dn", plain, into(&s.LDAP.BindDN, distinguishedName),
			"The account that writes. Needed with `ldap.url`"},
		{"ldap.password", secret, into(&s.LDAP.Password, anyText),
			"Its password. Needed with `ldap.url`"},
		{"ldap.base_dn", plain, into(&s.LDAP.BaseDN, distinguishedName),
			"An existing entry, below which the server makes its OUs. Needed with `ldap.url`"},
		{"ldap.people_dn", plain, into(&s.LDAP.PeopleDN, distinguishedName),
			"Where members go, in place of `ou=people`. Each of these five is a whole DN below the base, and outside the others"},
		{"ldap.companies_dn", plain, into(&s.LDAP.CompaniesDN, distinguishedName),
			"Where companies go, in place of `ou=companies`"},
		{"ldap.groups_dn", plain, into(&s.LDAP.GroupsDN, distinguishedName),
			"Where IdPs' groups go, in place of `ou=groups`"},
		{"ldap.committees_dn", plain, into(&s.LDAP.CommitteesDN, distinguishedName),
			"Where committees go, in place of `ou=committees`"},
		{"ldap.inactive_dn", plain, into(&s.LDAP.InactiveDN, distinguishedName),
			"Where former members go, in place of `ou=inactive`"},
		{"ldap.ca_file", path, into(&s.LDAP.CAFile, certificates),
			"The authorities to trust for the directory, in PEM, in place of the system's"},
		{"ldap.insecure_skip_verify", plain, into(&s.LDAP.InsecureSkipVerify, boolean),
			"Accepts any certificate, so whoever is on the network path can take the password"},
		{"ldap.reconcile_interval", plain, into(&s.LDAP.ReconcileInterval, interval),
			"How often the whole directory is compared and repaired"},
		{"oidc.issuer", plain, into(&s.OIDC.Issuer, issuerURL),
			"The provider that admins log in to the console with. Needs `public_url`. The console then takes no tokens"},
		{"oidc.client_id", plain, into(&s.OIDC.ClientID, anyText),
			"Needed with `oidc.issuer`"},
		{"oidc.client_secret", secret, into(&s.OIDC.ClientSecret, anyText),
			"Left out for a public client"},
		{"oidc.role_claim", plain, into(&s.OIDC.RoleClaim, anyText),
			"The claim that decides the role, from the ID token or else UserInfo. `email` is compared without case, and needs `email_verified: true`. Any other, such as `groups` or `roles`, is compared exactly. Dots lead into nested claims, as in `realm_access.roles`"},
		{"oidc.admins", list, into(&s.OIDC.Admins, items),
			"The values of that claim that make an admin"},
		{"oidc.reviewers", list, into(&s.OIDC.Reviewers, items),
			"Those that make a reviewer. One of the two lists is needed, and whoever matches neither is refused"},
		{"oidc.scopes", list, into(&s.OIDC.Scopes, words),
			"Scopes to ask for besides `openid`, `email` and `profile`"},
		{"smtp.url", secret, into(&s.Mail.URL, anyText),
			"`smtps://host` is TLS on port 465. `smtp://host` demands STARTTLS on 587, or to loopback is plain on 25 unless `smtp.ca_file` is set. A percent-encoded `user:password@` signs in by PLAIN, LOGIN, SCRAM-SHA-256 or CRAM-MD5"},
		{"smtp.ca_file", path, into(&s.Mail.CAFile, certificates),
			"The authorities to trust for the mail server, in PEM, in place of the system's"},
		{"mail.from", plain, into(&s.Mail.From, anyText),
			"The sender: an address, or `Name <address>`. Needed with `smtp.url`"},
		{"mail.admins", list, into(&s.Mail.Admins, items),
			"Who gets the digests of alerts, reviews and refusals. By default, the members of the kind `administrator` who have no company"},
		{"mail.digest_interval", plain, into(&s.Mail.DigestInterval, intervalOrNever),
			"The least time between those digests, which are sent only when there is news. `0` is never"},
		{"mail.contact_interval", plain, into(&s.Mail.ContactInterval, intervalOrNever),
			"The same for a company's contacts, whose digest has its held, refused and rejected users, and nothing of another company"},
		{"webhook.url", secret, into(&s.Webhook.URL, anyText),
			"Where webhooks go: `https://`, or `http://` to loopback"},
		{"webhook.secret", secret, into(&s.Webhook.Secrets, words),
			"`whsec_` and base64, which signs them. During a rotation give two, with a space between. Needed with `webhook.url`"},
		{"webhook.events", list, into(&s.Webhook.Events, words),
			"The types to send, whole or by their first word, as in `member, alert.raised`. By default, all"},
	}
}

func into[T any](value *T, parse func(string) (T, error)) field {
	return field{get: func() any { return *value }, set: func(text string) (err error) {
		*value, err = parse(text)
		return err
	}}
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
