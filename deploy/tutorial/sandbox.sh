#!/bin/sh
# Runs a directory and a members' site on loopback until it is stopped, for docs/tutorial.md.
# Its passwords are public, so use it for nothing else.
set -eu
deploy=$(dirname "$0")/..
PATH=$PATH:/usr/sbin
mkdir -p ldap

# Apache may run as another user, who can't read your folders.
site=$(mktemp -d)
chmod 755 "$site"
echo 'Welcome, member!' >"$site/welcome"
chmod 644 "$site/welcome"
{
	for module in mpm_event authn_core authz_core authz_user auth_basic ldap authnz_ldap; do
		echo "LoadModule ${module}_module /usr/lib/apache2/modules/mod_$module.so"
	done
	printf '%s\n' 'Listen 127.0.0.1:8081' 'ServerName localhost' 'User nobody' 'Group nogroup' "ErrorLog \"$PWD/apache.log\"" \
		"DefaultRuntimeDir $site" "PidFile $site/pid" "DocumentRoot $site"
	sed 's/127.0.0.1:389/127.0.0.1:1389/; s/ou=services,//; s/dc=example,dc=org/dc=members/; s/GATEWAY_PASSWORD/gateway/
		s/Require ldap-group .*/Require valid-user/' "$deploy/gateways/apache.conf"
} >apache.conf

LDAP_NAME=members LDAP_PASSWORD=tutorial LDAP_GATEWAY_PASSWORD=gateway LDAP_DIR=$PWD/ldap LDAP_LISTEN=ldap://127.0.0.1:1389 \
	sh "$deploy/compose/openldap/start" &
directory=$!
apache2 -X -f "$PWD/apache.conf" &
apache=$!
trap 'kill $directory $apache || true; rm -r "$site"' EXIT
trap exit INT TERM
wait
