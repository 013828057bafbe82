package main

import (
	"context"

	"github.com/memberbridge/memberbridge/config"
	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/metrics"
	"github.com/memberbridge/memberbridge/internal/notify"
	"github.com/memberbridge/memberbridge/internal/scimout"
	"github.com/memberbridge/memberbridge/internal/web"
	"github.com/memberbridge/memberbridge/ldapsync"
	"github.com/memberbridge/memberbridge/scim"
)

// wire attaches the edges. Each mounts its routes on n.router, and adds what it
// runs in the background to n.workers.
func (n *node) wire(ctx context.Context) error {
	directory, err := n.wireDirectory()
	if err != nil {
		return err
	}
	targets, err := n.wireTargets(directory != nil)
	if err != nil {
		return err
	}
	// First, since it counts only the routes that are mounted after it.
	metrics.New(n.roster, metrics.Options{Version: currentVersion(), Directory: directory, Targets: targets}).Mount(n.router)
	n.wireSCIM()
	api.New(n.roster, api.Options{PublicURL: n.settings.PublicURL, Directory: directory, Targets: targets, Logger: n.log}).Mount(n.router)
	if err := n.wirePages(directory, targets); err != nil {
		return err
	}
	return n.wireNotifier(ctx)
}

func (n *node) wirePages(directory dirreport.Directory, targets dirreport.Targets) error {
	o := n.settings.OIDC
	pages, err := web.New(n.roster, web.Options{
		PublicURL: n.settings.PublicURL, Directory: directory, Targets: targets, Logger: n.log,
		OIDC: web.OIDC{
			Issuer: o.Issuer, ClientID: o.ClientID, ClientSecret: o.ClientSecret,
			RoleClaim: o.RoleClaim, Admins: o.Admins, Reviewers: o.Reviewers, Scopes: o.Scopes,
		},
	})
	if err != nil {
		return err
	}
	pages.Mount(n.router)
	return nil
}

// wireNotifier is needed with nothing set too: it then stops the queueing, and
// lets what is left expire.
func (n *node) wireNotifier(ctx context.Context) error {
	m := n.settings.Mail
	var webhooks []notify.WebhookOptions
	for _, w := range append([]config.Webhook{n.settings.Webhook}, n.settings.Webhooks...) {
		webhooks = append(webhooks, notify.WebhookOptions(w))
	}
	notifier, err := notify.New(ctx, n.roster, notify.Options{
		PublicURL: n.settings.PublicURL, Logger: n.log,
		Mail: notify.MailOptions{
			URL: m.URL, From: m.From, CAFile: m.CAFile, Admins: m.Admins,
			DigestInterval: m.DigestInterval, ContactInterval: m.ContactInterval,
		},
		Webhooks: webhooks,
	})
	if err != nil {
		return err
	}
	n.workers = append(n.workers, notifier.Run)
	return nil
}

func (n *node) wireSCIM() {
	server := scim.New(n.roster, scim.Options{PublicURL: n.settings.PublicURL, RateLimit: n.settings.RateLimit, Logger: n.log})
	server.Mount(n.router)
	n.workers = append(n.workers, server.Run)
}

// wireDirectory returns nil when LDAP sync is off.
func (n *node) wireDirectory() (dirreport.Directory, error) {
	l := n.settings.LDAP
	if len(l.URLs) == 0 {
		n.log.Info("LDAP sync is off: MEMBERBRIDGE_LDAP_URL is not set")
		return nil, nil
	}
	syncer, err := ldapsync.New(n.roster, ldapsync.Options{
		URLs: l.URLs, BindDN: l.BindDN, Password: l.Password, BaseDN: l.BaseDN,
		PeopleDN: l.PeopleDN, CompaniesDN: l.CompaniesDN, GroupsDN: l.GroupsDN, CommitteesDN: l.CommitteesDN, InactiveDN: l.InactiveDN,
		CAFile: l.CAFile, InsecureSkipVerify: l.InsecureSkipVerify, ReconcileInterval: l.ReconcileInterval, Logger: n.log,
	})
	if err != nil {
		return nil, err
	}
	n.workers = append(n.workers, syncer.Run)
	return syncer, nil
}

func (n *node) wireTargets(hasDirectory bool) (all dirreport.Targets, _ error) {
	for _, t := range n.settings.Targets {
		target, err := scimout.New(n.roster, scimout.Options{
			Name: t.Name, URL: t.URL, Token: t.Token, CAFile: t.CAFile, Company: t.Company, Group: t.Group, Committee: t.Committee,
			ByEmail: t.UserName == "email", AwaitsDirectory: hasDirectory, Logger: n.log,
		})
		if err != nil {
			return nil, err
		}
		all, n.workers = append(all, target), append(n.workers, target.Run)
	}
	return all, nil
}
