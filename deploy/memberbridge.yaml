# Settings of "memberbridge serve". Every one is optional, and a variable such
# as MEMBERBRIDGE_LDAP_BASE_DN overrides its key here. A relative path starts
# from this file's folder.

# Loopback by default. IdPs need HTTPS: put a proxy in front, or set tls and
# listen on ":443".
#listen: 127.0.0.1:8080

# Where IdPs and people reach the server.
#public_url: https://members.example.org

# The folder for SQLite and the first admin token. The systemd unit sets it.
#data: /var/lib/memberbridge

# PostgreSQL in place of SQLite. The file holds a postgres:// URL. Beyond loopback
# it needs verified TLS: for a private authority, add ?sslrootcert=/path/to/ca.pem.
#database_url_file: /etc/memberbridge/database-url

# An admin token of your own, of 32 characters or more.
#admin_token_file: /etc/memberbridge/admin-token

# SCIM operations a second for each connection; 0 is no limit.
#rate_limit: 1000

# What one connection can store, and the open sockets: see docs/reference/settings.md.
#limits:
#  users: 250000
#  unadmitted: 150000
#  groups: 50000
#  seats: 1500000
#  memory_mib: 512
#  values: 1000
#  namesakes: 25000
#  sockets: 4096

# The DNS server that is asked for proofs of domains, in place of the system's.
#dns_server: 192.0.2.53

# The reverse proxies whose X-Forwarded-For is believed, for the limits on logins and public forms.
#trusted_proxies: [127.0.0.1, 10.0.0.0/8]

#tls:
#  cert_file: /etc/memberbridge/cert.pem
#  key_file: /etc/memberbridge/key.pem

#log:
#  level: info
#  format: text

# The directory to keep in step. ldap:// uses StartTLS, except to loopback.
#ldap:
#  url: ldap://ldap.example.org
#  bind_dn: cn=memberbridge,ou=services,dc=example,dc=org
#  password_file: /etc/memberbridge/ldap-password
#  base_dn: dc=example,dc=org
#  people_dn: ou=people,dc=example,dc=org
#  companies_dn: ou=companies,dc=example,dc=org
#  groups_dn: ou=groups,dc=example,dc=org
#  committees_dn: ou=committees,dc=example,dc=org
#  inactive_dn: ou=inactive,dc=example,dc=org
#  ca_file: /etc/memberbridge/ldap-ca.pem
#  reconcile_interval: 1h
#  insecure_skip_verify: false

# Single sign-on to the console. Without it, admins log in with a token.
#oidc:
#  issuer: https://id.example.org
#  client_id: memberbridge
#  client_secret_file: /etc/memberbridge/oidc-secret
#  role_claim: groups
#  admins: [membership-admins]
#  reviewers: [membership-desk]
#  scopes: [groups]

# Outgoing mail. The file holds a URL such as smtps://user:password@mail.example.org.
#smtp:
#  url_file: /etc/memberbridge/smtp-url
#  ca_file: /etc/memberbridge/smtp-ca.pem
#mail:
#  from: Membership <members@example.org>
#  admins: [desk@example.org]
#  digest_interval: 1h
#  contact_interval: 24h

# SCIM servers that members and their groups are sent to.
#targets:
#  - name: wiki
#    url: https://wiki.example.org/scim/v2
#    token: THE_SERVICES_TOKEN   # or token_file

# Signed webhooks. Without events, all types are sent.
#webhook:
#  url: https://hooks.example.org/memberbridge
#  secret_file: /etc/memberbridge/webhook-secret
#  events: [review.opened]
