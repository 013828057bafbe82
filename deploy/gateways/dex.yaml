# Dex logging members in by the directory. Add this to its configuration. See docs/gateways.md.
# Dex looks the person up again at each refresh, so a leaver's access ends with their current token.
# The group search finds both companies (acme) and IdPs' groups (acme-idp:admins).
# For a private authority, add "rootCA: FILE" beside the host.

expiry:
  idTokens: 10m   # how long a leaver's token can last; the default is 24 hours
connectors:
  - type: ldap
    id: members
    name: Members
    config:
      host: ldap.example.org:636
      bindDN: cn=gateway,ou=services,dc=example,dc=org
      bindPW: GATEWAY_PASSWORD
      userSearch:
        baseDN: ou=people,dc=example,dc=org
        filter: (objectClass=inetOrgPerson)
        username: businessCategory
        idAttr: uid
        emailAttr: mail
        nameAttr: cn
      groupSearch:
        baseDN: dc=example,dc=org
        filter: (objectClass=groupOfNames)
        userMatchers: [{userAttr: DN, groupAttr: member}]
        nameAttr: cn
