package publish

import (
	"context"
	"errors"
	"slices"

	"github.com/packhouse-build/packhouse/internal/db"
)

// sharedArchs are those of the files that one architecture may have built for all.
var sharedArchs = []string{"noarch", "all", "src", "nosrc", sourceDir}

// Recall takes back what pkg has ever published on arch and does not offer now, or only what of that
// reveals sources. It is for offers that were cut down because they must not be had. The files leave
// the kept versions, a rollback and the pinned publications. All other past publications are given up.
func (s *Service) Recall(ctx context.Context, tx *db.Tx, ref Ref, arch, pkg string, sourcesOnly bool) error {
	r, err := s.ensure(ctx, tx, ref)
	if err != nil {
		return err
	}
	items, err := db.All(ctx, tx, func(it *item) []any { return []any{db.JSON(it)} },
		`SELECT details FROM publish_items WHERE repository = $1 AND unit = $2`, r.id, pkg)
	if err != nil {
		return err
	}
	const kept = ` FROM publish_offers WHERE repository = $1 AND arch = $2 AND package = $3 AND age > 0`
	names, err := db.Column[string](ctx, tx, `SELECT name`+kept, r.id, arch, pkg)
	if err != nil {
		return err
	}
	for _, it := range items {
		if it.Arch == arch || slices.Contains(sharedArchs, it.binary().Arch) {
			names = append(names, it.file().Name)
		}
	}
	names = slices.DeleteFunc(names, func(name string) bool { return sourcesOnly && !RevealsSources(name) })
	return errors.Join(
		execIn(ctx, tx, names, `DELETE`+kept+` AND name IN`, r.id, arch, pkg),
		execIn(ctx, tx, names, `UPDATE publish_items SET recalled = TRUE WHERE repository = $1 AND name IN`, r.id),
		reconsider(ctx, tx, r.id, names...),
		// A publication that is under way counts as overtaken.
		tx.Exec(ctx, `UPDATE publish_repositories SET oldest = serial + 1, withdrawals = withdrawals + 1 WHERE id = $1`, r.id),
		s.republish(ctx, tx, `id = $1`, r.id))
}

// banned reports whether a name was recalled, and no package offers it still.
func (c *claim) banned() bool {
	return c.recalled && !slices.ContainsFunc(c.offers, c.holder.standsFor)
}

// purge takes the files of banned names out of all past manifests.
func (p *publication) purge(ctx context.Context, tx *db.Tx) error {
	var names, paths []string
	for _, c := range p.claims {
		if c.recalled {
			names = append(names, c.name)
		}
		if c.after == nil && c.banned() {
			all := *c.holder
			all.WithDeltas = true
			paths = append(paths, all.places(all.published()...)...)
		}
	}
	return errors.Join(
		execIn(ctx, tx, paths, `DELETE FROM publish_files WHERE repository = $1 AND path IN`, p.id),
		execIn(ctx, tx, names, `UPDATE publish_items SET recalled = FALSE WHERE repository = $1 AND name IN`, p.id))
}
