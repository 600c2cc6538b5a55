package project

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// permissions are the facts of a meta that the audit log follows: roles, protections and locks.
func permissions(roles obsxml.Roles, flags obsxml.Flags) (facts []string) {
	for _, r := range roles.Persons {
		facts = append(facts, r.Role+": user "+r.Login)
	}
	for _, r := range roles.Groups {
		facts = append(facts, r.Role+": group "+r.Group)
	}
	add := func(name obsxml.FlagName, flag *obsxml.Flag) {
		if flag == nil {
			return
		}
		for i, scopes := range [][]obsxml.Scope{flag.Disable, flag.Enable} {
			for _, s := range scopes {
				words := []string{string(name) + ":", []string{"disable", "enable"}[i], s.Repository, s.Arch}
				facts = append(facts, strings.Join(strings.Fields(strings.Join(words, " ")), " "))
			}
		}
	}
	add(obsxml.Access, flags.Access)
	add(obsxml.SourceAccess, flags.SourceAccess)
	add(obsxml.BinaryDownload, flags.BinaryDownload)
	add(obsxml.Lock, flags.Lock)
	return facts
}

// facts has one even for a project without roles, whose coming and going changes who has the name.
func (p *Project) facts() []string {
	facts := permissions(p.Meta.Roles, p.Meta.Flags)
	for _, r := range p.Meta.Repositories {
		for _, d := range r.Downloads {
			facts = append(facts, fmt.Sprintf("mirror key: %s %s %.8x", r.Name, d.Arch, sha256.Sum256([]byte(d.PubKey))))
		}
	}
	return append(facts, "project: "+p.Name)
}

func (p *Package) facts() []string { return permissions(p.Meta.Roles, p.Meta.Flags) }

// recordMeta logs the facts that a project or package has, and had if it existed.
func recordMeta(ctx context.Context, tx *db.Tx, by, noun, subject string, existed bool, before, after []string) error {
	c := audit.Change{By: by, Action: noun + ".create", Subject: subject, After: after}
	if existed {
		c.Action, c.Before = noun+".change", before
	}
	return audit.Record(ctx, tx, c)
}

// recordDeletion logs the facts that end with a deletion, or return with its undoing.
func recordDeletion(ctx context.Context, tx *db.Tx, by, noun, subject string, deleted bool, facts []string) error {
	if deleted {
		return audit.Record(ctx, tx, audit.Change{By: by, Action: noun + ".delete", Subject: subject, Before: facts})
	}
	return audit.Record(ctx, tx, audit.Change{By: by, Action: noun + ".undelete", Subject: subject, After: facts})
}

// A configuration has its own history, so the audit log quotes only this much of a change.
const quotedLines, quotedRunes = 50, 200

// recordConfig logs the revision that p has just been given.
func recordConfig(ctx context.Context, tx *db.Tx, by string, p *Project, text string) error {
	var rev int64
	if err := tx.Row(ctx, `SELECT MAX(rev)`+whereDocument, p.ID, 0, ConfigFile).Scan(&rev); err != nil {
		return err
	}
	quote := func(rev int64, text, other string) []string {
		facts := []string{"revision: " + strconv.FormatInt(rev, 10)}
		for i, line := range audit.Only(strings.Split(text, "\n"), strings.Split(other, "\n")) {
			if i == quotedLines {
				return append(facts, fmt.Sprintf("more: in revision %d", rev))
			}
			facts = append(facts, audit.Facts("line", fmt.Sprintf("%.*s", quotedRunes, line))...)
		}
		return facts
	}
	return audit.Record(ctx, tx, audit.Change{
		By: by, Action: "project.config", Subject: p.Name, Before: quote(rev-1, p.Config, text), After: quote(rev, text, p.Config),
	})
}
