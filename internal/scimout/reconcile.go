package scimout

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/feed"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/scimout/internal/client"
)

const shownChanges = 1000

// keepReconciling finds what was changed at the target, or in our settings, or was lost by a restore.
func (t *Target) keepReconciling(ctx context.Context) {
	for wait := time.Duration(0); pause(ctx, wait); {
		result, err := t.Reconcile(ctx, dirreport.ReconcileOptions{})
		if wait = t.timing.reconcile; !t.stored(ctx, err) || result.Stopped != "" {
			wait = min(wait, t.timing.inDoubt)
		}
	}
}

// Reconcile compares the target with the members, and queues what differs. It writes nothing to the target itself.
func (t *Target) Reconcile(ctx context.Context, o dirreport.ReconcileOptions) (dirreport.TargetReconcile, error) {
	c := comparison{Target: t, seen: map[string]bool{}, unlinked: map[string]string{}}
	c.At, c.DryRun, c.Changes = time.Now(), o.DryRun, []dirreport.TargetChange{}
	var err error
	if c.links, err = loadLinks(ctx, t.queue); err != nil {
		return c.TargetReconcile, err
	}
	if c.now, err = t.queue.Snapshot(ctx); err != nil {
		return c.TargetReconcile, err
	}
	unread := c.compare(ctx)
	if unread != nil {
		c.Stopped, c.differences = fmt.Sprintf("the target could not be read whole, so nothing can be known to be missing or left over: %v", unread), nil
	} else if err := c.guard(ctx, o); err != nil {
		return c.TargetReconcile, err
	}
	if c.report(); o.DryRun || ctx.Err() != nil {
		return c.TargetReconcile, ctx.Err()
	}
	var message string
	switch {
	case c.Stopped == "":
		t.sighted.Store(&c.unlinked)
		err = c.enqueue(ctx)
	case unread == nil || t.client.Probe(ctx) == nil: // an outage has an alert of its own
		message = fmt.Sprintf("The reconcile of the target %s stopped: %s.", t.Name(), c.Stopped)
	}
	t.alert(ctx, dirreport.AlertTargetReconcileStopped, message)
	return c.TargetReconcile, cmp.Or(err, t.queue.SaveNote(ctx, reconcileNote, lastReconcile{&c.Summary, c.Foreign}))
}

type comparison struct {
	*Target
	dirreport.TargetReconcile
	links *links
	now   feed.Snapshot
	// seen has the users who have an account, and active counts those of them who can use it.
	seen        map[string]bool
	active      int
	differences []dirreport.TargetChange
	// unlinked becomes the target's sighted.
	unlinked map[string]string
}

func (c *comparison) differ(action dirreport.Action, e model.Entry, attributes ...string) {
	c.differences = append(c.differences, dirreport.TargetChange{Action: action, Kind: e.Kind, ID: e.Key, Label: label(c.now, e), Attributes: attributes})
}

func (c *comparison) compare(ctx context.Context) error {
	if err := c.client.Discover(ctx); err != nil {
		return err
	}
	if err := c.client.EachUser(ctx, c.account); err != nil {
		return err
	}
	for id := range c.now.Provisioned(c.gate) {
		if !c.seen[id] {
			c.differ(dirreport.Add, person(id))
		}
	}
	for e, link := range c.links.all() {
		if e.Kind != model.GroupEntry || link.ID == "" {
			continue
		}
		if err := c.group(ctx, link); err != nil {
			return err
		}
	}
	return nil
}

func (c *comparison) account(have client.User) {
	c.Read++
	id := c.links.owner(model.PersonEntry, have.ID)
	if link, _ := c.links.get(person(have.Mark())); id == "" && link.ID == "" && model.IsID(have.Mark()) && c.now.IsUser(have.Mark()) {
		id = have.Mark()
	}
	if id == "" {
		id = c.now.ProvisionAt(cmp.Or(have.Email(), have.UserName), c.gate).User
		if link, _ := c.links.get(person(id)); link.ID != "" || c.seen[id] {
			id = ""
		}
	}
	if id == "" {
		if have.IsActive() {
			if c.Foreign++; c.Foreign <= shownChanges {
				c.ForeignAccounts = append(c.ForeignAccounts, have.UserName)
			}
		}
		return
	}
	if c.seen[id] = true; have.IsActive() {
		c.active++
	}
	p := c.now.Provision(id, c.gate)
	link, _ := c.links.get(person(id))
	if link.ID == "" {
		c.unlinked[id] = have.ID
	}
	var differing []string
	if p.Account != nil {
		// A server that doesn't store an attribute would otherwise differ for ever.
		for _, edit := range c.client.Edits(have, c.wanted(p, link.Adopted || link.ID == "")) {
			if !edit.Unseen || link.ID == "" {
				differing = append(differing, edit.Path())
			}
		}
	}
	if lostSeats(link, p) != nil || c.client.HasGroups() && slices.ContainsFunc(p.Groups, func(id string) bool { return !link.Seats[id] }) {
		differing = append(differing, "groups")
	}
	if p.Account == nil && have.IsActive() {
		c.differ(dirreport.Remove, person(id))
	} else if differing != nil {
		c.differ(dirreport.Update, person(id), differing...)
	}
}

func (c *comparison) group(ctx context.Context, link model.Remote) error {
	have, err := c.client.Group(ctx, link.ID)
	name, belong := c.now.GroupName(link.Key), c.belong(c.now, c.links, link.Key)
	switch {
	case err != nil:
		return err
	case have == nil && len(belong) > 0:
		c.differ(dirreport.Add, link.Entry)
	case have == nil:
	case name == "" && !link.Adopted:
		c.differ(dirreport.Remove, link.Entry)
	default:
		edit := groupEdit(c.links, have, name, belong)
		differs := map[string]bool{"displayName": edit.Name != "", "members": len(edit.Add)+len(edit.Remove) > 0}
		if maps.DeleteFunc(differs, func(_ string, does bool) bool { return !does }); len(differs) > 0 {
			c.differ(dirreport.Update, link.Entry, slices.Sorted(maps.Keys(differs))...)
		}
	}
	if have != nil {
		c.Read++
	}
	return nil
}

// guard stops a reconcile that would deactivate many, unless they wait in the queue as leavers anyway.
func (c *comparison) guard(ctx context.Context, o dirreport.ReconcileOptions) error {
	losses, err := c.queue.Due(ctx, model.Loss, time.Now().Add(query.Day), math.MaxInt32)
	waiting := map[string]bool{}
	for _, d := range losses {
		waiting[d.Key] = true
	}
	n, removals := 0, access.NewSealer()
	for _, d := range c.differences {
		if d.Action == dirreport.Remove && d.Kind == model.PersonEntry && !waiting[d.ID] {
			n++
			removals.Add(d.ID)
		}
	}
	switch c.Seal = removals.Seal(); {
	case c.Company != "" && !c.now.IsCompany(c.Company):
		c.Stopped = fmt.Sprintf("it is for the company %s, and there is none of that name", c.Company)
	case dirreport.TooMany(n, c.active) && !o.Confirms(c.Seal):
		c.NeedsConfirmation, c.Stopped = true, fmt.Sprintf(`it would deactivate %d of %d accounts, as it would if its company, group or committee were mistyped, or it or the database were an old backup. `+
			`Look at "memberbridge target reconcile %s --dry-run"; if that is right, run it with --confirm`, n, c.active, c.Name())
	}
	return err
}

func (c *comparison) report() {
	order := []dirreport.Action{dirreport.Remove, dirreport.Update, dirreport.Add}
	slices.SortFunc(c.differences, func(a, b dirreport.TargetChange) int {
		return cmp.Or(slices.Index(order, a.Action)-slices.Index(order, b.Action), cmp.Compare(a.Label, b.Label))
	})
	counts := map[dirreport.Action]*int{dirreport.Add: &c.Added, dirreport.Update: &c.Updated, dirreport.Remove: &c.Removed}
	for _, d := range c.differences {
		*counts[d.Action]++
	}
	c.Changes = append(c.Changes, c.differences[:min(len(c.differences), shownChanges)]...)
	c.MoreChanges = len(c.differences) - len(c.Changes)
}

func (c *comparison) enqueue(ctx context.Context) error {
	for part := range slices.Chunk(c.differences, query.MaxPageSize) {
		marks := map[model.Entry]model.Priority{}
		for _, d := range part {
			switch e := (model.Entry{Kind: d.Kind, Key: d.ID}); {
			case d.Action == dirreport.Remove:
				marks[e] = model.Loss
			case d.Kind == model.GroupEntry:
				marks[e] = model.Container
			default:
				marks[e] = model.Routine
			}
		}
		if err := c.mark(ctx, marks, nil); err != nil {
			return err
		}
	}
	return nil
}
