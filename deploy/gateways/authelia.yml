# Authelia logging members in by the directory. Add this to its configuration. See docs/gateways.md.
# Access rules can then name a company, as group:acme.

authentication_backend:
  refresh_interval: 1m   # how long a leaver's session can last
  password_reset: {disable: true}
  password_change: {disable: true}
  ldap:
    implementation: custom
    address: ldaps://ldap.example.org
    user: cn=gateway,ou=services,dc=example,dc=org
    password: GATEWAY_PASSWORD
    base_dn: dc=example,dc=org
    additional_users_dn: ou=people
    users_filter: (&(|({username_attribute}={input})(businessCategory={input}))(objectClass=inetOrgPerson))
    groups_filter: (&(member={dn})(objectClass=groupOfNames))
    attributes: {username: uid, mail: mail, display_name: cn, group_name: cn}
