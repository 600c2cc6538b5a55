package account

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
)

// facts are what the audit log says about an account.
func (p *Profile) facts() []string {
	facts := slices.Concat(
		[]string{"state: " + p.State, audit.Flag("administrator", p.Admin), "source: " + p.Source.Name()},
		audit.Facts("owner", p.Owner), audit.Facts("identity", p.subject))
	if p.Source != Local {
		facts = append(facts, audit.Flag("withdrawn", p.Withdrawn()))
	}
	return facts
}

// recordChanges logs what has become of an account, its password, and all that a deletion erases.
func recordChanges(ctx context.Context, tx *db.Tx, actor User, old, p *Profile) error {
	before := old.facts()
	if p.State == Deleted {
		groups, err := groupsOf(ctx, tx, p.ID)
		if err != nil {
			return err
		}
		before = append(before, audit.Facts("group", groups...)...)
	}
	err := audit.Record(ctx, tx, audit.Change{By: actor.Login, Action: "account.change", Subject: p.Login, Before: before, After: p.facts()})
	if err != nil || old.hash == p.hash {
		return err
	}
	password := func(hash, otherwise string) []string {
		if hash == "" {
			otherwise = "none"
		}
		return audit.Facts("password", otherwise)
	}
	return audit.Record(ctx, tx, audit.Change{
		By: actor.Login, Action: "password.change", Subject: p.Login, Before: password(old.hash, "old"), After: password(p.hash, "new"),
	})
}

func (g Group) facts() []string {
	return slices.Concat([]string{"source: " + g.Source.Name()}, audit.Facts("member", g.Members...), audit.Facts("maintainer", g.Maintainers...))
}

func (k Key) facts() []string {
	return []string{"id: " + strconv.FormatInt(k.ID, 10), "fingerprint: " + k.Fingerprint}
}

func (t Token) facts() []string {
	return append([]string{
		"id: " + strconv.FormatInt(t.ID, 10), audit.Flag("read only", t.ReadOnly), "expires: " + time.Unix(t.Expires, 0).UTC().Format(time.RFC3339),
	}, audit.Facts("project", t.Project)...)
}

// credentialChanged logs and tells of a key or token that was added or removed.
func (s *Service) credentialChanged(ctx context.Context, tx *db.Tx, e CredentialChanged, facts []string) error {
	c := audit.Change{By: e.By, Action: e.Type + ".add", Subject: e.Login, After: facts}
	if e.Removed {
		c.Action, c.Before, c.After = e.Type+".remove", facts, nil
	}
	if err := audit.Record(ctx, tx, c); err != nil {
		return err
	}
	return s.events.Emit(ctx, tx, e)
}
