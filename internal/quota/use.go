package quota

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/db"
)

// Use is what a project takes together with its subprojects.
type Use struct {
	// SourceBytes has every revision of the packages that are not deleted.
	SourceBytes int64 `json:"source_bytes"`
	// BinaryBytes has their present results, and uploaded binaries.
	BinaryBytes int64 `json:"binary_bytes"`
	// Builds counts those that are running.
	Builds int64 `json:"builds"`
}

// StorageBytes is what counts against the limit of that name.
func (u Use) StorageBytes() int64 { return u.SourceBytes + u.BinaryBytes }

// Both take the arguments of treeOf.
const (
	projectsOfTree = `(SELECT id FROM projects WHERE name >= $1 AND name < $3 AND (name = $1 OR name > $2) AND NOT deleted)`
	targetsOfTree  = `(SELECT id FROM build_targets WHERE project IN ` + projectsOfTree + `)`
)

// treeOf relies on the semicolon coming right after the colon.
func treeOf(name string) []any { return []any{name, name + ":", name + ";"} }

// measure leaves out Builds.
func measure(ctx context.Context, q db.Querier, name string) (u Use, err error) {
	err = q.Row(ctx, `SELECT
		(SELECT COALESCE(SUM(f.size), 0) FROM packages k JOIN source_files f ON f.package = k.id WHERE NOT k.deleted AND k.project IN `+projectsOfTree+`),
		(SELECT COALESCE(SUM(f.size), 0) FROM build_units u JOIN build_files f ON f.build = u.good WHERE u.target IN `+targetsOfTree+`)`,
		treeOf(name)...).Scan(&u.SourceBytes, &u.BinaryBytes)
	if err != nil {
		return u, err
	}
	err = db.Each(ctx, q, func(row db.Row) error {
		var upload struct{ Size int64 }
		err := row.Scan(db.JSON(&upload))
		u.BinaryBytes += upload.Size
		return err
	}, `SELECT info FROM build_uploads WHERE target IN `+targetsOfTree, treeOf(name)...)
	return u, err
}

// running goes by the few running builds; "+ 0" keeps SQLite from going by the projects' many.
func running(ctx context.Context, q db.Querier, name string) (n int64, err error) {
	err = q.Row(ctx, `SELECT COUNT(*) FROM builds WHERE ended = 0 AND target + 0 IN `+targetsOfTree, treeOf(name)...).Scan(&n)
	return n, err
}

func (s *Service) use(ctx context.Context, name string) (u Use, err error) {
	if u, err = measure(ctx, s.o.DB, name); err == nil {
		u.Builds, err = running(ctx, s.o.DB, name)
	}
	return u, err
}
