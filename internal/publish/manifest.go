package publish

import (
	"context"
	"maps"
	"slices"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
)

// Role says how the content of a path may change.
type Role string

// The roles. Superseded files of the first two stay fetchable for the retention period.
const (
	// Hashed is an index whose path has its hash in it.
	Hashed Role = "hashed"
	// Package is a file of a package. Its path never gets other content.
	Package Role = "package"
	// Moving changes with the publication, as InRelease does.
	Moving Role = "moving"
	// addressed is Moving, and has baseMark in it.
	addressed Role = "addressed"
	// service is Moving, and is made when it is asked for.
	service Role = "service"
)

// inPublication is the condition for the rows of publish_files that one publication has.
func inPublication(serial string) string {
	return `(added <= ` + serial + ` AND (removed = 0 OR removed > ` + serial + `))`
}

// file is a row of a manifest.
type file struct {
	path string
	role Role
	sum  blob.ID
	size int64
	// content is nil if sum names a blob.
	content []byte
}

func (f file) samePath(other file) bool { return f.path == other.path }

// saveClaims records the outcome for each name that p has looked at.
func (p *publication) saveClaims(ctx context.Context, tx *db.Tx) error {
	var names, came, went []string
	var omissions, items [][]any
	for _, c := range p.claims {
		names = append(names, c.name)
		for _, o := range c.omissions {
			omissions = append(omissions, []any{p.id, o.Name, o.Arch, o.Package, o.Reason})
		}
	}
	for _, c := range p.moved {
		if c.after == nil {
			went = append(went, c.name)
			continue
		}
		came = append(came, c.name)
		items = append(items, append([]any{p.id, c.name, c.after.list(), c.after.slot(), db.JSON(c.after), c.after.entries}, c.after.identity()...))
	}
	const named = ` WHERE repository = $1 AND name IN`
	if err := execIn(ctx, tx, p.changes, `DELETE FROM publish_changes WHERE id IN`); err != nil {
		return err
	}
	if err := execIn(ctx, tx, names, `DELETE FROM publish_omissions`+named, p.id); err != nil {
		return err
	}
	if err := insert(ctx, tx, `publish_omissions (repository, name, arch, package, reason)`, omissions); err != nil {
		return err
	}
	if err := execIn(ctx, tx, went, `UPDATE publish_items SET kind = '', entries = NULL`+named, p.id); err != nil {
		return err
	}
	if err := execIn(ctx, tx, came, `DELETE FROM publish_items`+named, p.id); err != nil {
		return err
	}
	return insert(ctx, tx, `publish_items (repository, name, kind, slot, details, entries, `+identityColumns+`)`, items)
}

// difference returns what the next manifest has and lacks, compared with the last.
func (p *publication) difference() (added []file, removed []string) {
	for path, sum := range p.last.Generated {
		if p.next.Generated[path] != sum {
			removed = append(removed, path)
		}
	}
	have := map[string]blob.ID{}
	maps.Copy(have, p.last.Generated)
	for _, f := range p.generated {
		if have[f.path] != f.sum { // also drops the second of two empty indexes
			added, have[f.path] = append(added, f), f.sum
		}
	}
	for _, c := range p.moved {
		before, after := c.before.rows(), c.after.rows()
		if c.recalled {
			before = nil
		}
		for _, f := range before {
			if !slices.ContainsFunc(after, f.samePath) {
				removed = append(removed, f.path)
			}
		}
		for _, f := range after {
			if !slices.ContainsFunc(before, f.samePath) {
				added = append(added, f)
			}
		}
	}
	return added, removed
}

// saveManifest makes the next publication the current one.
func (p *publication) saveManifest(ctx context.Context, tx *db.Tx) error {
	serial, now := p.serial+1, p.time.Unix()
	added, removed := p.difference()
	err := execIn(ctx, tx, removed, `UPDATE publish_files SET removed = $1, removed_at = $2
		WHERE repository = $3 AND removed = 0 AND path IN`, serial, now, p.id)
	if err != nil {
		return err
	}
	if err := p.insertFiles(ctx, tx, added, serial, 0, nil); err != nil {
		return err
	}
	err = tx.Exec(ctx, `INSERT INTO publish_summaries (repository, summary) VALUES ($1, $2)
		ON CONFLICT (repository) DO UPDATE SET summary = excluded.summary`, p.id, db.JSON(&p.next))
	if err != nil {
		return err
	}
	var debugName string
	if p.formats.DebugSuffix != "" {
		debugName = p.Repository + p.formats.DebugSuffix
	}
	return tx.Exec(ctx, `UPDATE publish_repositories SET served = TRUE, serial = $1, oldest = CASE WHEN served THEN oldest ELSE $1 END,
		published = $2, debug_name = $3 WHERE id = $4`, serial, now, debugName, p.id)
}

// insertFiles adds rows that are there from one publication up to another, or with 0 until further notice.
func (p *publication) insertFiles(ctx context.Context, tx *db.Tx, files []file, added, removed int64, removedAt *int64) error {
	rows := make([][]any, len(files))
	for i, f := range files {
		rows[i] = []any{p.id, f.path, added, removed, p.time.Unix(), removedAt, f.role, f.sum, f.size, f.content}
	}
	return insert(ctx, tx, `publish_files (`+fileColumns+`)`, rows)
}

const fileColumns = `repository, path, added, removed, added_at, removed_at, role, sha256, size, content`
