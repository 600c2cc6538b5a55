package build

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/mirror"
	"github.com/packhouse-build/packhouse/internal/resolve"
)

// Product is what a unit's good build left.
type Product struct {
	// Build is nil if the unit has no results.
	*Build
	Files []File
	Root  []Installed
	// Withheld is the refusal of the files that reveal the sources, if they are left out.
	Withheld error
}

// Product returns a unit's results.
func (s *Service) Product(ctx context.Context, actor account.User, ref Ref) (*Product, error) {
	_, u, err := s.readUnit(ctx, actor, ref, needBinaries)
	p := &Product{}
	if err != nil || u.good == 0 {
		return p, err
	}
	if p.Build, err = buildByID(ctx, s.db, u.good); err != nil {
		return nil, err
	}
	in, err := inputsOf(ctx, s.db, u.good)
	if err != nil {
		return nil, err
	}
	p.Root = in.Root
	if p.Withheld = s.need(ctx, actor, ref, needSources); fault.UnlessRefused(p.Withheld) != nil {
		return nil, p.Withheld
	}
	p.Files, err = filesOf(ctx, s.db, u.good)
	p.Files = grant{true, p.Withheld == nil}.filter(p.Files)
	return p, err
}

// Open returns the content of a file that this service gave out.
func (s *Service) Open(ctx context.Context, f File) (io.ReadSeekCloser, error) {
	return s.blobs.Open(ctx, f.Blob)
}

// Pool is the binaries that one repository offers to builds, without those of its path.
type Pool struct {
	service *Service
	shelves []shelf
}

// Pool returns what a target has built, been given, or can download, as far as actor may have it.
func (s *Service) Pool(ctx context.Context, actor account.User, ref Ref) (*Pool, error) {
	st, err := s.readSetting(ctx, actor, ref)
	if err != nil {
		return nil, err
	}
	if err := s.need(ctx, actor, ref.whole(), needBinaries); err != nil {
		return nil, err
	}
	g, err := s.grants(ctx, s.db, s.user(ctx, s.db, actor), st.project)
	if err != nil {
		return nil, err
	}
	shelves, err := s.shelves(ctx, st.target, st.config.BinaryType, g)
	return &Pool{s, shelves}, asRefusal(err)
}

// asRefusal makes an answer to a user of a mirror's trouble.
func asRefusal(err error) error {
	_, waiting := errors.AsType[*notReady](err)
	if _, failing := errors.AsType[*mirror.Error](err); waiting || failing {
		return fault.Conflict("mirror_not_ready", "%w", err)
	}
	return err
}

// Names returns the names of the binaries, sorted.
func (p *Pool) Names() (names []string) {
	for _, shelf := range p.shelves {
		for b := range shelf.pool.Binaries() {
			names = append(names, b.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Lookup returns the best binary of a name, which may have its format's extension, or nil.
func (p *Pool) Lookup(name string) *pkginfo.Binary {
	b, _ := p.lookup(name)
	return b
}

func (p *Pool) lookup(name string) (*pkginfo.Binary, *shelf) {
	for _, name := range []string{name, strings.TrimSuffix(strings.TrimSuffix(name, ".rpm"), ".deb")} {
		for i := range p.shelves {
			if b := p.shelves[i].pool.Lookup(name); b != nil {
				return b, &p.shelves[i]
			}
		}
	}
	return nil, nil
}

// File returns the file of a binary, and downloads it if need be.
func (p *Pool) File(ctx context.Context, name string) (File, error) {
	b, shelf := p.lookup(name)
	if b == nil {
		return File{}, fault.NotFound("unknown_binary", "the repository has no binary %q", name)
	}
	f := File{Name: b.Name + "." + string(b.Format), Blob: blobOf(b), Size: b.Size, Binary: b}
	if shelf.local != nil {
		return f, nil
	}
	fetched, err := p.service.mirrors.Fetch(ctx, shelf.from.mirror(), b)
	f.Blob, f.Size = fetched.ID, fetched.Size
	return f, asRefusal(err)
}

// MaxUpload bounds an uploaded package.
const MaxUpload int64 = mirror.MaxPackageBytes

// Upload adds a package to those that a target's builds can use, until one of its name is
// built there. It serves to bootstrap a distribution, and is neither signed nor published.
func (s *Service) Upload(ctx context.Context, actor account.User, ref Ref, name string, content io.Reader) error {
	st, err := s.readSetting(ctx, actor, ref)
	if err != nil {
		return err
	}
	if err := s.checkWrite(ctx, s.db, actor, st.Project); err != nil {
		return err
	}
	if extension := "." + string(st.config.BinaryType); path.Ext(name) != extension {
		return fault.Invalid("invalid_binary", "%s/%s is made of %s files, and %q is none", ref.Project, ref.Repository, extension, name)
	}
	f := File{Name: name}
	tooLarge := fault.TooLarge("binary_too_large", "a package may have %d bytes", MaxUpload)
	if f.Blob, f.Size, err = s.putWithin(ctx, ref.Project, &bounded{content, MaxUpload, tooLarge}); err != nil {
		return err
	}
	b, err := s.describe(ctx, f)
	if err != nil {
		return err
	}
	if err := checkInstallable(b, name, st.Arch); err != nil {
		return fault.Invalid("invalid_binary", "%w", err)
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		return errors.Join(s.checkWrite(ctx, tx, actor, st.Project), st.poolChanged(ctx, tx), st.ask(ctx, tx),
			tx.Exec(ctx, `INSERT INTO build_uploads (target, name, info) VALUES ($1, $2, $3)
				ON CONFLICT (target, name) DO UPDATE SET info = excluded.info`, st.ID, db.Text(b.Name), db.JSON(b)))
	})
}

// RemoveUpload takes an uploaded package away.
func (s *Service) RemoveUpload(ctx context.Context, actor account.User, ref Ref, name string) error {
	st, err := s.readSetting(ctx, actor, ref)
	if err != nil {
		return err
	}
	name = strings.TrimSuffix(name, "."+string(st.config.BinaryType))
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if err := s.checkWrite(ctx, tx, actor, st.Project); err != nil {
			return err
		}
		n, err := tx.Change(ctx, `DELETE FROM build_uploads WHERE target = $1 AND name = $2`, st.ID, db.Text(name))
		if err == nil && n == 0 {
			return fault.NotFound("unknown_binary", "no package named %q was uploaded", name)
		}
		return errors.Join(err, st.poolChanged(ctx, tx), st.ask(ctx, tx))
	})
}

func checkInstallable(b *pkginfo.Binary, file, arch string) error {
	if b == nil {
		return fmt.Errorf("%s is a source package", file)
	}
	if resolve.NewPool(b.Format, arch, []pkginfo.Binary{*b}).Len() == 0 {
		return fmt.Errorf("%s is for %s, and does not install on %s", file, b.Arch, arch)
	}
	return nil
}

// dropUploads keeps a repository or project that is made anew from finding those of its namesake.
func dropUploads(ctx context.Context, tx *db.Tx, condition string, args ...any) error {
	return errors.Join(
		tx.Exec(ctx, `UPDATE build_targets SET generation = generation + 1 WHERE id IN (SELECT target FROM build_uploads) AND `+condition, args...),
		tx.Exec(ctx, `DELETE FROM build_uploads WHERE target IN (SELECT id FROM build_targets WHERE `+condition+`)`, args...))
}
