package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/memberbridge/memberbridge/config"
)

// These are topics of "memberbridge help". The reference has them too.

func usageTopic() *cobra.Command {
	return &cobra.Command{Use: "usage", Short: "How commands find the server, and what they share", Long: `All commands but serve, restore and version call the server's API, and need its route's role.

- MEMBERBRIDGE_URL is the server, by default http://127.0.0.1:8080. For a private authority, set
  SSL_CERT_FILE too.
- MEMBERBRIDGE_TOKEN or MEMBERBRIDGE_TOKEN_FILE is the API token. For a server on loopback, the
  default is admin-token in ./data or MEMBERBRIDGE_DATA.
- Results go to standard output, and remarks and progress to standard error. Times are in UTC.
- --json prints the API's answer. Use it in scripts, since tables may change. Exports refuse it.
- A failure exits with 1. So does a command that passed over some users, reviews or rows.
- Lists are whole, except "audit list" and "outbox list", which stop at 100 without --limit 0.
- Control characters in names are shown as escapes, so they can't steer a terminal.
- USER is an id, a username or an address, and REVIEW an id or its user's address. If an address
  could mean two users, the command lists them and does nothing.
- Turn a switch off with =false, as in --unique-domains=false.
- --dry-run changes nothing, and prints a seal. With that --seal, the same command does exactly
  what the dry run showed, or nothing.
- A command that can't be undone asks first at a terminal, and elsewhere needs --yes or --seal.
- "memberbridge completion bash" prints a script that completes commands, flags and their values.
  It also takes zsh, fish and powershell.`}
}

const configurationRules = `Flags override variables, which override the YAML file of --config. A change takes a restart.

- In the file, ldap.url is the key url, indented under ldap. Only the file can give the lists
  targets and webhooks.
- A secret can be read from a file instead: ldap.password_file or MEMBERBRIDGE_LDAP_PASSWORD_FILE.
- A list is a YAML sequence, or has commas between its items. Items that hold commas go on lines
  of their own.
- An interval is a second or more, written as 30m or 6h. There is no unit for days.
- An empty value counts as not given. A relative path in the file starts from the file's folder.
- An unknown key or MEMBERBRIDGE_ variable stops the start, as does a bad value. All are listed.`

func configurationTopic() *cobra.Command {
	topic := &cobra.Command{Use: "configuration", Short: "The server's settings", Long: configurationRules}
	topic.SetHelpFunc(func(cmd *cobra.Command, _ []string) {
		fmt.Fprintln(cmd.OutOrStdout(), cmd.Long)
		for _, d := range config.Describe() {
			fmt.Fprintf(cmd.OutOrStdout(), "\n%s\n    %s.\n", strings.TrimSpace(d.Key+"  "+d.Variable), strings.ReplaceAll(d.About, "`", ""))
		}
	})
	return topic
}
