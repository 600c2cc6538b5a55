package project

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Package is a package at one moment.
type Package struct {
	ID      int64
	Name    string
	Project *Project
	// Meta may share its lists with that of another reader in the same transaction: replace them, and do not change them.
	Meta *obsxml.Package
	// MetaXML is the text of Meta.
	MetaXML string
	// Generation counts how often the name has been created.
	Generation int64
	// Deleted does not tell whether the project is.
	Deleted bool
}

// Settings is the part of a package's meta that bears on building.
type Settings struct {
	Flags   obsxml.Flags `json:"flags,omitzero"`
	SyncTag string       `json:"synctag,omitempty"`
}

func (p *Package) String() string { return p.Project.Name + "/" + p.Name }

// Enabled returns the value of a flag for the package.
func (p *Package) Enabled(flag obsxml.FlagName, repository, arch string) bool {
	return obsxml.Enabled(flag, p.Project.Meta.Flags, p.Meta.Flags, repository, arch)
}

func findPackages(ctx context.Context, q db.Querier, p *Project, condition string, args ...any) ([]*Package, error) {
	return readPackages(ctx, q, p, `project = $1 AND `+condition, append([]any{p.ID}, args...))
}

// readPackages takes a condition that only packages of p meet.
func readPackages(ctx context.Context, q db.Querier, p *Project, where string, args []any) ([]*Package, error) {
	var found []*Package
	err := db.Each(ctx, q, func(row db.Row) error {
		pkg := &Package{Project: p, Meta: new(obsxml.Package)}
		found = append(found, pkg)
		if err := row.Scan(&pkg.ID, &pkg.Name, &pkg.Deleted, &pkg.Generation, &pkg.MetaXML); err != nil {
			return err
		}
		if err := obsxml.DecodeLax([]byte(pkg.MetaXML), pkg.Meta); err != nil {
			return fmt.Errorf("read the stored meta of %s: %s", pkg, err.Error())
		}
		return nil
	}, `SELECT id, name, deleted, generation, meta FROM packages WHERE `+where, args...)
	return found, err
}

// lookUpPackage returns the package of that name, deleted or not, or nil.
func lookUpPackage(ctx context.Context, q db.Querier, p *Project, name string) (*Package, error) {
	if err := obsxml.CheckPackage(name); err != nil {
		return nil, err
	}
	pkg, err := knownPackages.Recall(q, packageKey{p.ID, name}, func() (*Package, error) {
		found, err := findPackages(ctx, q, p, `name = $2`, name)
		return cmp.Or(found...), err
	})
	if err != nil || pkg == nil {
		return nil, err
	}
	return pkg.in(p), nil
}

func unknownPackage(project, name string) error {
	return fault.NotFound("unknown_package", "Package not found: %s/%s", project, name)
}

// Package returns a package of p that is not deleted, or a fault.NotFound.
func (s *Service) Package(ctx context.Context, q db.Querier, p *Project, name string) (*Package, error) {
	pkg, err := lookUpPackage(ctx, q, p, name)
	if err == nil && (pkg == nil || pkg.Deleted) {
		return nil, unknownPackage(p.Name, name)
	}
	return pkg, err
}

// Packages returns the packages of p that are not deleted, by name. It parses the meta of
// each; source.Service.Heads is the quick way to what building needs.
func (s *Service) Packages(ctx context.Context, q db.Querier, p *Project) ([]*Package, error) {
	return findPackages(ctx, q, p, `NOT deleted ORDER BY name`)
}

// ListPackages names a project's packages, in order. With deleted it names the deleted ones,
// which for a deleted project are those that went with it.
func (s *Service) ListPackages(ctx context.Context, actor account.User, project string, deleted bool) ([]string, error) {
	p, err := s.readable(ctx, s.db, actor, project, deleted)
	if err != nil {
		return nil, err
	}
	return db.Column[string](ctx, s.db, `SELECT name FROM packages WHERE project = $1 AND deleted = $2 ORDER BY name`, p.ID, deleted && !p.Deleted)
}

// PutPackage creates the package that meta names, or changes it. The same meta again changes
// nothing.
func (s *Service) PutPackage(ctx context.Context, actor account.User, meta *obsxml.Package, comment string) (pkg *Package, err error) {
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		pkg, err = s.StorePackage(ctx, tx, actor, meta, comment)
		return err
	})
	return pkg, err
}

// StorePackage is PutPackage as part of a larger action.
func (s *Service) StorePackage(ctx context.Context, tx *db.Tx, actor account.User, meta *obsxml.Package, comment string) (*Package, error) {
	old, err := s.CheckWritePackage(ctx, tx, actor, meta.Project, meta.Name)
	switch {
	case err == nil:
		return s.storePackage(ctx, tx, actor, old, meta, comment)
	case fault.KindOf(err) == fault.KindNotFound:
		return s.CreatePackage(ctx, tx, actor, meta, comment)
	}
	return nil, err
}

// CreatePackage creates a package as part of a larger action.
func (s *Service) CreatePackage(ctx context.Context, tx *db.Tx, actor account.User, meta *obsxml.Package, comment string) (*Package, error) {
	p, err := s.CheckWrite(ctx, tx, actor, meta.Project)
	if err != nil {
		return nil, err
	}
	old, err := lookUpPackage(ctx, tx, p, meta.Name)
	switch {
	case err != nil:
		return nil, err
	case old == nil:
		old = &Package{Project: p, Meta: &obsxml.Package{}, Deleted: true}
	case !old.Deleted:
		return nil, fault.Conflict("package_exists", "package %s exists", old)
	}
	return s.storePackage(ctx, tx, actor, old, meta, comment)
}

// storePackage replaces old, which counts as deleted if the package is new. The caller has
// checked permission.
func (s *Service) storePackage(ctx context.Context, tx *db.Tx, actor account.User, old *Package, meta *obsxml.Package, comment string) (*Package, error) {
	if meta.Devel != nil && meta.Devel.Package == "" {
		// As in OBS. osc would show the package as "None".
		meta = new(*meta)
		meta.Devel = &obsxml.Devel{Project: meta.Devel.Project, Package: meta.Name}
	}
	meta, text, err := canonical(meta, obsxml.ParsePackage)
	if err = cmp.Or(err, CheckComment(comment)); err != nil || !old.Deleted && string(text) == old.MetaXML {
		return old, err
	}
	pkg := &Package{Name: meta.Name, Project: old.Project, Meta: meta, MetaXML: string(text)}
	if err := knownPackages.Alter(tx, pkg.key(), func() error { return pkg.save(ctx, tx) }); err != nil {
		return nil, err
	}
	reused, store := old.ID != 0, s.addRoles
	if reused {
		store = s.storeRoles
	}
	if err := store(ctx, tx, pkg.Project.ID, pkg.ID, meta.Roles); err != nil {
		return nil, err
	}
	if err := s.checkDevel(ctx, tx, actor, old, pkg); err != nil {
		return nil, err
	}
	if err := record(ctx, tx, documentKey{pkg.Project.ID, pkg.ID, MetaFile}, text, actor, comment); err != nil {
		return nil, err
	}
	if err := recordMeta(ctx, tx, actor.Login, "package", pkg.String(), !old.Deleted, old.facts(), pkg.facts()); err != nil {
		return nil, err
	}
	if !old.Deleted {
		return pkg, s.events.Emit(ctx, tx, PackageUpdated{pkg.Change(actor.Login, comment)})
	}
	return pkg, s.events.Emit(ctx, tx, PackageCreated{pkg.Change(actor.Login, comment), reused, slices.ContainsFunc(protections, old.Meta.Disables)})
}

// save writes p's row, and gives p its id and generation.
func (p *Package) save(ctx context.Context, tx *db.Tx) (err error) {
	var (
		m        = p.Meta
		settings []byte
		devel    obsxml.Devel
	)
	if set := (Settings{m.Flags, m.SyncTag}); set != (Settings{}) {
		if settings, err = json.Marshal(set); err != nil {
			return err
		}
	}
	if m.Devel != nil {
		devel = obsxml.Devel{Project: m.Devel.Project, Package: cmp.Or(m.Devel.Package, p.Name)}
	}
	return tx.Row(ctx, `INSERT INTO packages (project, name, deleted, generation, settings, meta, title, description, url,
			releasename, devel_project, devel_package, created, updated)
		VALUES ($1, $2, FALSE, 1, $3, $4, $5, $6, $7, $8, $9, $10, $11, $11)
		ON CONFLICT (project, name) DO UPDATE SET deleted = FALSE, settings = $3, meta = $4, title = $5, description = $6, url = $7,
			releasename = $8, devel_project = $9, devel_package = $10, updated = $11,
			created = CASE WHEN packages.deleted THEN $11 ELSE packages.created END,
			generation = packages.generation + CASE WHEN packages.deleted THEN 1 ELSE 0 END
		RETURNING id, generation`, p.Project.ID, p.Name, string(settings), p.MetaXML, m.Title, m.Description, m.URL,
		m.ReleaseName, devel.Project, devel.Package, time.Now().Unix()).Scan(&p.ID, &p.Generation)
}
