#!/bin/sh
# Samba as an Active Directory domain controller: makes the accounts
# memberbridge and gateway and any missing OU, and grants the accounts their
# rights. Run it as root on a domain controller. It can be run again.
#
#   samba.sh --base dc=example,dc=org [--people DN] [--inactive DN]
#       [--companies DN] [--groups DN] [--committees DN] [--services DN] [-- SAMBA-TOOL-OPTION...]
#   samba-tool user setpassword memberbridge
#   samba-tool user setpassword gateway
#
# By default the OUs are ou=people and so on, below the base. memberbridge can
# reset the password of every user in two of them, so keep admins out of those.
set -eu

fail() {
	echo "samba.sh: $*" >&2
	exit 1
}

base='' people='' inactive='' companies='' groups='' committees='' services=''
while [ $# -gt 0 ] && [ "$1" != -- ]; do
	[ $# -gt 1 ] || fail "$1 needs a DN"
	case $1 in
	--base) base=$2 ;;
	--people) people=$2 ;;
	--inactive) inactive=$2 ;;
	--companies) companies=$2 ;;
	--groups) groups=$2 ;;
	--committees) committees=$2 ;;
	--services) services=$2 ;;
	*) fail "unknown option $1" ;;
	esac
	shift 2
done
[ $# = 0 ] || shift
[ -n "$base" ] || fail "--base is required, such as --base dc=example,dc=org"
: "${people:=ou=people,$base}" "${inactive:=ou=inactive,$base}" "${companies:=ou=companies,$base}"
: "${groups:=ou=groups,$base}" "${committees:=ou=committees,$base}" "${services:=ou=services,$base}"

for ou in "$services" "$people" "$inactive" "$companies" "$groups" "$committees"; do
	samba-tool ou listobjects "$ou" "$@" >/dev/null 2>&1 || samba-tool ou add "$ou" "$@"
done

# account NAME DESCRIPTION OPTION... makes the account if need be, and prints its SID.
account() {
	name=$1 description=$2
	shift 2
	if ! samba-tool user show "$name" "$@" >/dev/null 2>&1; then
		samba-tool user add "$name" --random-password --userou="${services%%,[Dd][Cc]=*}" --description="$description" "$@" >&2 || exit
		samba-tool user setexpiry "$name" --noexpiry "$@" >&2 || exit
	fi
	# A long DN comes folded.
	entry=$(samba-tool user show "$name" --attributes=objectSid "$@" | sed -z 's/\n //g')
	printf '%s\n' "$entry" | grep -qixF -e "dn: cn=$name,$services" ||
		fail "the domain has an account named $name outside $services"
	printf '%s\n' "$entry" | sed -n 's/^objectSid: //p'
}
writer=$(account memberbridge "Writes people, companies and groups" "$@")
reader=$(account gateway "Reads people, companies and groups" "$@")

# Access rules name classes, attributes and rights by GUIDs, which are the same in every domain.
user=bf967aba-0de6-11d0-a285-00aa003049e2
inetOrgPerson=4828cc14-1437-45bc-9b07-ad6f015e5f28
group=bf967a9c-0de6-11d0-a285-00aa003049e2
reset_password=00299570-246d-11d0-a768-00aa006e0529
attributes='
cn                 bf96793f-0de6-11d0-a285-00aa003049e2 both
name               bf967a0e-0de6-11d0-a285-00aa003049e2 both
extensionName      bf967972-0de6-11d0-a285-00aa003049e2 both
sAMAccountName     3e0abfd0-126a-11d0-a060-00aa006c33ed person
uid                0bb0fca0-1e89-429f-901a-1413894d9f59 person
sn                 bf967a41-0de6-11d0-a285-00aa003049e2 person
givenName          f0f8ff8e-1191-11d0-a060-00aa006c33ed person
displayName        bf967953-0de6-11d0-a285-00aa003049e2 person
mail               bf967961-0de6-11d0-a285-00aa003049e2 person
o                  bf9679ef-0de6-11d0-a285-00aa003049e2 person
employeeType       a8df73f0-c5ea-11d1-bbcb-0080c76670c0 person
employeeNumber     a8df73ef-c5ea-11d1-bbcb-0080c76670c0 person
title              bf967a55-0de6-11d0-a285-00aa003049e2 person
departmentNumber   be9ef6ee-cbc7-4f22-b27b-96967e7ee585 person
telephoneNumber    bf967a49-0de6-11d0-a285-00aa003049e2 person
mobile             f0f8ffa3-1191-11d0-a060-00aa006c33ed person
preferredLanguage  856be0d0-18e7-46e1-8f5f-7ee4d9020e0d person
userAccountControl bf967a68-0de6-11d0-a285-00aa003049e2 person
description        bf967950-0de6-11d0-a285-00aa003049e2 group
member             bf9679c0-0de6-11d0-a285-00aa003049e2 group
'

# manage CLASS person|group prints the rules to create, delete, move and edit objects of a class.
manage() {
	printf '(OA;CI;CCDC;%s;;%s)(OA;CIIO;SD;;%s;%s)' "$1" "$writer" "$1" "$writer"
	[ "$2" = group ] || printf '(OA;CIIO;CR;%s;%s;%s)' $reset_password "$1" "$writer"
	echo "$attributes" | while read -r _ guid kind; do
		case $kind in both | "$2") printf '(OA;CIIO;WP;%s;%s;%s)' "$guid" "$1" "$writer" ;; esac
	done
	# Whoever creates an object owns it, and could rewrite its rules. A rule for OWNER RIGHTS
	# takes the place of that power. A denial would also hit the admins, on what they own.
	# Samba 4.17 stores this rule, but leaves owners their power.
	printf '(OA;CIIO;RC;;%s;S-1-3-4)' "$1"
}
persons=$(manage $user person)$(manage $inetOrgPerson person)
writer_reads="(A;CI;RPLCLORC;;;$writer)"
both_read="$writer_reads(A;CI;RPLCLORC;;;$reader)"

samba-tool dsacl set --objectdn="$people" --sddl="$persons$both_read" "$@" >/dev/null
samba-tool dsacl set --objectdn="$inactive" --sddl="$persons$writer_reads" "$@" >/dev/null
for ou in "$companies" "$groups" "$committees"; do
	samba-tool dsacl set --objectdn="$ou" --sddl="$(manage $group group)$both_read" "$@" >/dev/null
done
# No gateway sees a former member. This comes last because each rule is put in front.
samba-tool dsacl set --objectdn="$inactive" --sddl="(D;CI;RPLC;;;$reader)" "$@" >/dev/null
echo "The rights are granted."
