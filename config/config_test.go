package config

import (
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"
)

const token = "0123456789abcdef0123456789abcdef"

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, src Sources) Settings {
	t.Helper()
	s, err := Load(src)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestDefaults(t *testing.T) {
	want := Settings{
		Listen: "127.0.0.1:8080", Data: "data", RateLimit: 1000,
		Log: Log{Level: slog.LevelInfo, Format: "text"}, LDAP: LDAP{ReconcileInterval: time.Hour},
		OIDC: OIDC{RoleClaim: "email"}, Mail: Mail{DigestInterval: time.Hour, ContactInterval: 24 * time.Hour},
	}
	for _, text := range []string{"", "# nothing\n", "---\n", "ldap:\ntls:\nlisten:\n"} {
		file := write(t, filepath.Join(t.TempDir(), "c.yaml"), text)
		if got := load(t, Sources{File: file, Env: []string{"MEMBERBRIDGE_LISTEN="}}); !reflect.DeepEqual(got, want) {
			t.Errorf("file %q gives %+v", text, got)
		}
	}
}

func TestFlagsOverEnvironmentOverFile(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "token"), "\ufeff"+token+"\r\n")
	file := write(t, filepath.Join(dir, "c.yaml"), "\ufeff"+strings.ReplaceAll(`
listen: 127.0.0.1:1
data: state
rate_limit: 5
public_url: HTTPS://members.example.org/
admin_token_file: token
database_url_file: overridden-and-absent
log: {level: DEBUG}
ldap:
  url: [ldap://a.example:389, "ldaps://b.example/"]
  bind_dn: cn=bridge,dc=example,dc=org
  password: 0123
  base_dn: dc=example,dc=org
  insecure_skip_verify: true
  reconcile_interval: 15m
oidc:
  issuer: https://id.example.org/
  client_id: bridge
  role_claim: groups
  admins: ["cn=Bridge Admins,ou=groups"]
  scopes: groups roles
smtp: {url: "smtps://mail.example.org"}
mail:
  from: Members <members@example.org>
  admins: a@example.org, b@example.org
  contact_interval: 0
webhook:
  url: https://hooks.example.org/in
  secret: whsec_new whsec_old
`, "\n", "\r\n"))
	got := load(t, Sources{
		File: file,
		Env: []string{
			"MEMBERBRIDGE_LISTEN=127.0.0.1:2", "MEMBERBRIDGE_RATE_LIMIT=0", "MEMBERBRIDGE_LOG_FORMAT=json",
			"MEMBERBRIDGE_DATABASE_URL=postgres://db/x?sslmode=require", "MEMBERBRIDGE_OIDC_REVIEWERS=Front Desk, staff,",
		},
		Flags: map[string]string{"listen": "127.0.0.1:3"},
	})
	want := Settings{
		Listen: "127.0.0.1:3", Data: filepath.Join(dir, "state"), PublicURL: "https://members.example.org",
		AdminToken: token, DatabaseURL: "postgres://db/x?sslmode=require",
		Log: Log{Level: slog.LevelDebug, Format: "json"},
		LDAP: LDAP{
			URLs: []string{"ldap://a.example:389", "ldaps://b.example"}, BindDN: "cn=bridge,dc=example,dc=org",
			Password: "0123", BaseDN: "dc=example,dc=org", InsecureSkipVerify: true, ReconcileInterval: 15 * time.Minute,
		},
		OIDC: OIDC{
			Issuer: "https://id.example.org/", ClientID: "bridge", RoleClaim: "groups", Scopes: []string{"groups", "roles"},
			Admins: []string{"cn=Bridge Admins,ou=groups"}, Reviewers: []string{"Front Desk", "staff"},
		},
		Mail: Mail{
			URL: "smtps://mail.example.org", From: "Members <members@example.org>",
			Admins: []string{"a@example.org", "b@example.org"}, DigestInterval: time.Hour,
		},
		Webhook: Webhook{URL: "https://hooks.example.org/in", Secrets: []string{"whsec_new", "whsec_old"}},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestVariablesOfOthersAreLeftAlone(t *testing.T) {
	load(t, Sources{Env: strings.Fields(`PATH=/bin MEMBERBRIDGE_URL=x MEMBERBRIDGE_TOKEN=x MEMBERBRIDGE_TOKEN_FILE=x
		MEMBERBRIDGE_SERVICE_HOST=x MEMBERBRIDGE_SERVICE_PORT_HTTP=80 MEMBERBRIDGE_PORT=tcp://x:80
		MEMBERBRIDGE_PORT_80_TCP_ADDR=x MEMBERBRIDGE_LDAP_SERVICE_PORT=389 MEMBERBRIDGE_LDAP_PORT=tcp://x:389`)})
}

func TestFaultsNameTheirKey(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "empty", "\n")
	write(t, "junk", "hunter2")
	for _, c := range []struct{ file, env, want string }{
		{file: "lisen: x", want: "c.yaml:1: lisen: unknown setting; did you mean listen?"},
		{file: "ldap:\n  binddn: x", want: "c.yaml:2: ldap.binddn: unknown setting; did you mean ldap.bind_dn?"},
		{file: "ldap:\nbase_dn: x", want: "did you mean ldap.base_dn?"},
		{file: "ldpa:\n  url: x", want: "did you mean ldap?"},
		{file: "listen_file: x", want: "listen_file: unknown setting"},
		{file: "data: a\ndata: b", want: "c.yaml:2: data: given twice"},
		{file: "data: a\n---\ndata: b", want: "c.yaml:3: data: given twice"},
		{file: "data: [a, b]", want: "data: needs a single value"},
		{file: "ldap:\n  password: !hunter2", want: "ldap.password: a value that starts with ! needs quotes"},
		{file: "ldap:\n  password: *hunter2", want: "a value that starts with * needs quotes"},
		{file: "ldap:\n  password: &hunter2", want: "ldap.password: a value that starts with & needs quotes"},
		{file: "ldap: on", want: `c.yaml:1: ldap needs "key: value" lines`},
		{file: "listen=x", want: `c.yaml:1: needs "key: value" lines`},
		{file: "a: 'b", want: "c.yaml: yaml:"},
		{file: "listen: 8080", want: `listen: "8080" is not a host and port`},
		{env: "LISTEN=:99999", want: "MEMBERBRIDGE_LISTEN: "},
		{env: "PORT=8080", want: "MEMBERBRIDGE_PORT: unknown setting"},
		{env: "LDAP_PASWORD=hunter2", want: "did you mean MEMBERBRIDGE_LDAP_PASSWORD?"},
		{env: "ADMIN_TOKEN=hunter2", want: "MEMBERBRIDGE_ADMIN_TOKEN: needs 32 or more"},
		{env: "ADMIN_TOKEN_FILE=junk", want: "MEMBERBRIDGE_ADMIN_TOKEN_FILE: needs 32 or more"},
		{env: "ADMIN_TOKEN_FILE=empty", want: "empty is empty"},
		{env: "ADMIN_TOKEN_FILE=absent", want: "MEMBERBRIDGE_ADMIN_TOKEN_FILE: open absent"},
		{env: "LDAP_PASSWORD=hunter2 LDAP_PASSWORD_FILE=junk", want: "are both set"},
		{env: "DATABASE_URL=mysql://a:hunter2@db", want: "MEMBERBRIDGE_DATABASE_URL: needs a URL that starts with postgres://"},
		{env: "PUBLIC_URL=members.example.org", want: "MEMBERBRIDGE_PUBLIC_URL: "},
		{env: "PUBLIC_URL=https://a:hunter2@example.org", want: "MEMBERBRIDGE_PUBLIC_URL: "},
		{env: "TRUSTED_PROXIES=10.0.0.1,proxy.example", want: `"proxy.example" is neither`},
		{env: "TRUSTED_PROXIES=0.0.0.0/0", want: "every client choose its own address"},
		{env: "RATE_LIMIT=-1", want: "MEMBERBRIDGE_RATE_LIMIT: "},
		{env: "LOG_LEVEL=loud", want: "not one of debug, info, warn, error"},
		{env: "LOG_FORMAT=xml", want: "not one of text, json"},
		{env: "LDAP_URL=ldap://a,http://b", want: "MEMBERBRIDGE_LDAP_URL: "},
		{env: "LDAP_URL=ldap://a/dc=example", want: "MEMBERBRIDGE_LDAP_URL: "},
		{env: "LDAP_URL=ldap://a", want: "ldap.password (MEMBERBRIDGE_LDAP_PASSWORD) is needed"},
		{env: "LDAP_BASE_DN=dc=example", want: "ldap.url (MEMBERBRIDGE_LDAP_URL) is needed"},
		{env: "LDAP_BASE_DN=example.org", want: "not a distinguished name"},
		{env: "LDAP_CA_FILE=junk", want: "junk holds no PEM certificate"},
		{env: "LDAP_INSECURE_SKIP_VERIFY=maybe", want: "neither true nor false"},
		{env: "LDAP_RECONCILE_INTERVAL=60", want: "such as 30m"},
		{env: "OIDC_ISSUER=http://id.example.org", want: "http:// is for loopback only"},
		{env: "OIDC_ISSUER=http://127.0.0.1:5556", want: "public_url (MEMBERBRIDGE_PUBLIC_URL) is needed with oidc"},
		{env: "OIDC_CLIENT_ID=x OIDC_ADMINS=,", want: "nobody could log in"},
		{env: "SMTP_URL=smtp://a:hunter2@mail", want: "mail.from (MEMBERBRIDGE_MAIL_FROM) is needed"},
		{env: "MAIL_ADMINS=a@example.org", want: "smtp.url (MEMBERBRIDGE_SMTP_URL) is needed"},
		{env: "MAIL_DIGEST_INTERVAL=-1h", want: "MEMBERBRIDGE_MAIL_DIGEST_INTERVAL: "},
		{env: "WEBHOOK_URL=https://hooks.example.org/hunter2", want: "webhook.secret (MEMBERBRIDGE_WEBHOOK_SECRET) is needed"},
		{env: "TLS_CERT_FILE=junk", want: "tls.key_file (MEMBERBRIDGE_TLS_KEY_FILE) is needed"},
		{env: "TLS_CERT_FILE=junk TLS_KEY_FILE=junk", want: "tls.cert_file and tls.key_file: "},
		{file: "rate_limit: x", env: "LOG_FORMAT=xml", want: "2147483647\nMEMBERBRIDGE_LOG_FORMAT"},
	} {
		src := Sources{File: write(t, "c.yaml", c.file)}
		for _, entry := range strings.Fields(c.env) {
			src.Env = append(src.Env, envPrefix+entry)
		}
		_, err := Load(src)
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("file %q, env %q: got %v, want %q and no secret", c.file, c.env, err, c.want)
		}
	}
	for want, src := range map[string]Sources{
		"reading the config file": {File: "absent.yaml"},
		"--data is empty":         {Flags: map[string]string{"data": ""}},
		"--port: unknown setting": {Flags: map[string]string{"port": "1"}},
	} {
		if _, err := Load(src); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", src, err, want)
		}
	}
}

func TestManualListsEverySetting(t *testing.T) {
	manual, err := os.ReadFile("../docs/reference/settings.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, k := range new(Settings).keys() {
		if row := "| `" + k.name + "` | `" + variable(k.name) + "` |"; !strings.Contains(string(manual), row) {
			t.Errorf("docs/reference/settings.md lacks the row %s", row)
		}
	}
}

// The sample shows each setting in a comment, which must name a real one.
func TestSampleConfig(t *testing.T) {
	const path = "../deploy/memberbridge.yaml"
	load(t, Sources{File: path})
	sample, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	uncommented := regexp.MustCompile(`(?m)^#([a-z]|  )`).ReplaceAllString(string(sample), "$1")
	keys := new(Settings).keys()
	shown, err := fromFile(write(t, filepath.Join(t.TempDir(), "c.yaml"), uncommented), keys, new(Settings).lists())
	if err != nil {
		t.Fatal(err)
	}
	for _, k := range keys {
		if shown[k.name].text == "" && shown[k.name+fileSuffix].text == "" {
			t.Errorf("the sample does not show %s", k.name)
		}
	}
}
