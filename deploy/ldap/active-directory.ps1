# Microsoft Active Directory: makes the accounts memberbridge and gateway and
# any missing OU, and grants the accounts their rights. Run it as a domain
# admin, where the ActiveDirectory module and dsacls are installed. It asks for
# the password of each account that it makes.
#
#   .\active-directory.ps1 -Base "dc=example,dc=org" [-People DN] [-Inactive DN]
#       [-Companies DN] [-Groups DN] [-Committees DN] [-Services DN]
#
# THIS SCRIPT HAS NOT BEEN RUN. It follows Microsoft's "Dsacls Syntax", and
# grants the rights of samba.sh, which is tested. Try it in a test domain first.
#
# memberbridge can reset the password of every user in -People and -Inactive,
# so keep admins out of those.
param(
    [Parameter(Mandatory = $true)][string]$Base,
    [string]$People = "ou=people,$Base",
    [string]$Inactive = "ou=inactive,$Base",
    [string]$Companies = "ou=companies,$Base",
    [string]$Groups = "ou=groups,$Base",
    [string]$Committees = "ou=committees,$Base",
    [string]$Services = "ou=services,$Base"
)
$ErrorActionPreference = 'Stop'
Import-Module ActiveDirectory

# One domain controller for everything, so that no step waits for replication.
$domain = Get-ADDomain
$server = $domain.PDCEmulator

$personAttributes = 'cn', 'name', 'extensionName', 'sAMAccountName', 'uid', 'sn', 'givenName',
    'displayName', 'mail', 'o', 'employeeType', 'employeeNumber', 'title', 'departmentNumber',
    'telephoneNumber', 'mobile', 'preferredLanguage', 'userAccountControl'
$groupAttributes = 'cn', 'name', 'extensionName', 'description', 'member'

# The name of OWNER RIGHTS depends on the system's language.
$ownerRights = ([Security.Principal.SecurityIdentifier]'S-1-3-4').Translate([Security.Principal.NTAccount]).Value

function Add-MissingOU([string]$Dn) {
    try {
        Get-ADOrganizationalUnit -Identity $Dn -Server $server | Out-Null
    } catch [Microsoft.ActiveDirectory.Management.ADIdentityNotFoundException] {
        if ($Dn -notmatch '^ou=([^,\\]+),(.+)$') { throw "Make $Dn yourself, and run this again." }
        New-ADOrganizationalUnit -Name $Matches[1] -Path $Matches[2] -Server $server
    }
}

# Returns the account's name as dsacls takes it.
function Add-MissingAccount([string]$Name, [string]$Description) {
    $account = Get-ADUser -LDAPFilter "(sAMAccountName=$Name)" -Server $server
    if (-not $account) {
        $password = Read-Host "Password for $Name" -AsSecureString
        New-ADUser -Name $Name -SamAccountName $Name -Path $Services -Description $Description `
            -AccountPassword $password -PasswordNeverExpires $true -Enabled $true -Server $server
    } elseif ($account.DistinguishedName -ne "cn=$Name,$Services") {
        throw "The domain has an account named $Name outside $Services."
    }
    "$($domain.NetBIOSName)\$Name"
}

# /I:T is for an OU and all below it, /I:S only for what is below. /G grants, and /D denies.
function Add-Rules([string]$Dn, [string[]]$Arguments) {
    $output = & dsacls.exe "\\$server\$Dn" @Arguments
    if ($LASTEXITCODE -ne 0) { throw "dsacls failed on ${Dn}: $output" }
}

# Lets memberbridge create, delete, move and edit the objects of a class.
function Grant-Class([string]$Dn, [string]$Class, [string[]]$Attributes) {
    Add-Rules $Dn @('/I:T', '/G', "${writer}:CCDC;$Class")
    $writes = @($Attributes | ForEach-Object { "${writer}:WP;$_;$Class" })
    Add-Rules $Dn (@('/I:S', '/G', "${writer}:SD;;$Class") + $writes)
    # Whoever creates an object owns it, and could rewrite its rules. A rule for OWNER RIGHTS
    # takes the place of that power. A denial would also hit the admins, on what they own.
    Add-Rules $Dn @('/I:S', '/G', "${ownerRights}:RC;;$Class")
}

foreach ($ou in $Services, $People, $Inactive, $Companies, $Groups, $Committees) { Add-MissingOU $ou }
$writer = Add-MissingAccount 'memberbridge' 'Writes people, companies and groups'
$reader = Add-MissingAccount 'gateway' 'Reads people, companies and groups'

foreach ($ou in $People, $Inactive) {
    foreach ($class in 'user', 'inetOrgPerson') {
        Grant-Class $ou $class $personAttributes
        Add-Rules $ou @('/I:S', '/G', "${writer}:CA;Reset Password;$class")
    }
}
foreach ($ou in $Companies, $Groups, $Committees) { Grant-Class $ou 'group' $groupAttributes }
foreach ($ou in $People, $Companies, $Groups, $Committees) { Add-Rules $ou @('/I:T', '/G', "${writer}:GR", "${reader}:GR") }
Add-Rules $Inactive @('/I:T', '/G', "${writer}:GR")
# No gateway sees a former member.
Add-Rules $Inactive @('/I:T', '/D', "${reader}:RPLC")
'The rights are granted.'
