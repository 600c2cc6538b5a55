package release

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/index/updateinfo"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/publish"
)

// ExamineTask completes the records of the binaries that have been published.
const ExamineTask = "release_examine"

// examineBatch is how many records one transaction completes.
const examineBatch = 200

// Deliver gives results to a package whose sources have just been copied, and has the repository
// tracked from now on. The caller decides who may do so.
func (s *Service) Deliver(ctx context.Context, tx *db.Tx, actor account.User, f build.Finished, into project.Repository, pkg string) error {
	if err := s.builds.Release(ctx, tx, f, into, pkg, actor.Login); err != nil {
		return err
	}
	return tx.Exec(ctx, `INSERT INTO release_repositories (project, name) VALUES ($1, $2) ON CONFLICT DO NOTHING`, into.Project.ID, into.Name)
}

// track records what a publication has brought into a tracked repository, and taken out of it.
func (s *Service) track(ctx context.Context, tx *db.Tx, e publish.Tracked) error {
	var tracked bool
	err := tx.Row(ctx, `SELECT EXISTS (SELECT 1 FROM release_repositories WHERE project = $1 AND name = $2)
		OR EXISTS (SELECT 1 FROM projects WHERE id = $1 AND kind = $3)`, e.ProjectID, e.Repository, obsxml.KindRelease).Scan(&tracked)
	if err != nil || !tracked {
		return err
	}
	now := time.Now().Unix()
	for _, b := range e.Went {
		err := tx.Exec(ctx, `UPDATE release_binaries SET obsolete = $1 WHERE project = $2 AND repository = $3 AND path = $4 AND obsolete = 0`,
			now, e.ProjectID, e.Repository, b.Path)
		if err != nil {
			return err
		}
	}
	for _, b := range e.Came {
		pkg, flavor, _ := strings.Cut(b.Unit, ":")
		values, args := db.In(nil, []any{e.ProjectID, e.Repository, b.Path, b.Blob, b.Name, b.Version, b.Release, b.Arch,
			pkg, flavor, b.BuildArch, publish.RevealsSources(path.Base(b.Path)), now})
		err := tx.Exec(ctx, `INSERT INTO release_binaries (project, repository, path, blob, name, version, release_name, arch,
			package, flavor, build_arch, reveals, published) VALUES `+values, args...)
		if err != nil {
			return err
		}
	}
	return tx.Enqueue(ctx, ExamineTask, "")
}

// record is a row of release_binaries that is being completed.
type record struct {
	id   int64
	unit build.Ref
	path string
	blob blob.ID

	epoch, disturl, supportStatus string
	built                         int64
	update                        updateinfo.Update
}

// origin is what a unit's results say of the files among them.
type origin struct {
	files  []build.File
	update *updateinfo.Update
}

func (s *Service) examine(ctx context.Context, _ string) error {
	for {
		records, err := db.All(ctx, s.db, func(r *record) []any {
			return []any{&r.id, &r.unit.Project, &r.unit.Repository, &r.unit.Arch, &r.unit.Unit, &r.path, &r.blob}
		}, `SELECT b.id, p.name, b.repository, b.build_arch, RTRIM(b.package || ':' || b.flavor, ':'), b.path, b.blob
			FROM release_binaries b JOIN projects p ON p.id = b.project WHERE NOT b.examined ORDER BY b.id LIMIT $1`, examineBatch)
		if err != nil || len(records) == 0 {
			return err
		}
		origins := map[build.Ref]*origin{}
		for i := range records {
			r := &records[i]
			if origins[r.unit] == nil {
				if origins[r.unit], err = s.originOf(ctx, r.unit); err != nil {
					return err
				}
			}
			r.learn(origins[r.unit])
			if err := s.readHeader(ctx, r); err != nil {
				return err
			}
		}
		if err := s.db.Update(ctx, func(tx *db.Tx) error { return complete(ctx, tx, records) }); err != nil {
			return err
		}
	}
}

// originOf finds nothing for a unit that is gone again.
func (s *Service) originOf(ctx context.Context, unit build.Ref) (*origin, error) {
	product, err := s.builds.Product(ctx, account.System, unit)
	if fault.KindOf(err) != 0 {
		return &origin{}, nil
	} else if err != nil {
		return nil, err
	}
	update, err := s.builds.UpdateAmong(ctx, product.Files)
	return &origin{product.Files, update}, err
}

func (r *record) learn(o *origin) {
	name := path.Base(r.path)
	if i := slices.IndexFunc(o.files, func(f build.File) bool { return f.Name == name && f.Binary != nil }); i >= 0 {
		r.epoch = o.files[i].Binary.Epoch
	}
	for _, p := range cmp.Or(o.update, &updateinfo.Update{}).Packages {
		if p.File == name {
			r.update, r.supportStatus = *o.update, p.SupportStatus
		}
	}
}

// readHeader takes from an RPM when and of what it was built.
func (s *Service) readHeader(ctx context.Context, r *record) error {
	if path.Ext(r.path) != ".rpm" {
		return nil
	}
	content, err := s.builds.Open(ctx, build.File{Blob: r.blob})
	if errors.Is(err, blob.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	defer content.Close()
	p, err := rpm.Read(bufio.NewReader(content))
	if err == nil {
		r.disturl, r.built = p.Header.String(rpm.TagDistURL), p.Header.Int(rpm.TagBuildTime)
	}
	return err
}

// maxField bounds what is taken from a package for an indexed column, in bytes.
const maxField = 1000

func complete(ctx context.Context, tx *db.Tx, records []record) error {
	field := func(text string) string { return db.Text(text[:min(len(text), maxField)]) }
	for _, r := range records {
		err := tx.Exec(ctx, `UPDATE release_binaries SET examined = TRUE, epoch = $2, built = $3, disturl = $4, update_id = $5,
			update_version = $6, maintainer = $7, support_status = $8 WHERE id = $1`,
			r.id, field(r.epoch), r.built, field(r.disturl), field(r.update.ID), field(r.update.Version), field(r.update.From), field(r.supportStatus))
		if err != nil {
			return err
		}
	}
	return nil
}

// Tracks reports whether anything has been released into a project.
func (s *Service) Tracks(ctx context.Context, p *project.Project) (tracked bool, err error) {
	err = s.db.Row(ctx, `SELECT EXISTS (SELECT 1 FROM release_repositories WHERE project = $1)`, p.ID).Scan(&tracked)
	return tracked || p.Meta.Kind == obsxml.KindRelease, err
}
