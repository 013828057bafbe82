// Command memberbridge is the server, and the client that administers it.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/memberbridge/memberbridge/cmd/memberbridge/internal/cli"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	if err := rootCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "memberbridge:", err)
		os.Exit(1)
	}
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "memberbridge",
		Short: "Decide who is a member, from SCIM to LDAP and SSO gateways",
		Long: `Member companies' identity providers push their people to memberbridge over SCIM.
It matches them to a company by email domain, keeps an LDAP directory in step,
and tells SSO gateways who is a member.

Start with "memberbridge serve". The other commands call a running server, which
they find by MEMBERBRIDGE_URL and MEMBERBRIDGE_TOKEN. See "memberbridge help usage".`,
		Version:       describeVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("memberbridge {{.Version}}\n")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %q", err, cmd.CommandPath()+" --help")
	})
	root.AddCommand(serveCommand(), restoreCommand(), versionCommand(), usageTopic(), configurationTopic())
	root.AddCommand(cli.Commands()...)
	return root
}
