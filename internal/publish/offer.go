package publish

import (
	"context"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/index/updateinfo"
)

// kind is a class of package files. Each has its own indexes.
type kind string

const (
	kindRPM kind = "rpm"
	kindDeb kind = "deb"
	kindDsc kind = "dsc"
	// kindUdeb is for the installer. It is served, and no index lists it.
	kindUdeb kind = "udeb"
)

// kindOf returns "" for a file that is no package, such as a log or a part of a source package.
func kindOf(name string) kind {
	switch path.Ext(name) {
	case ".rpm":
		return kindRPM
	case ".deb", ".ddeb":
		return kindDeb
	case ".udeb":
		return kindUdeb
	case ".dsc":
		return kindDsc
	}
	return ""
}

// offer is one package file of one build.
type offer struct {
	Arch    string `json:"arch"`
	Package string `json:"package"`
	// Files starts with the package. For a .dsc, the files that it may list follow.
	Files []File `json:"files"`

	// age is 0 for the package's present offer, and counts up through the earlier versions that are kept.
	age int
}

const offerColumns = `arch, package, files, age`

func (o *offer) columns() []any { return []any{&o.Arch, &o.Package, db.JSON(&o.Files), &o.age} }

func (o offer) file() File { return o.Files[0] }

// Offer replaces what pkg contributes on arch to the next publication. files are all results
// of a build, with its RPMs signed, or none. None also drops the earlier versions that were kept.
func (s *Service) Offer(ctx context.Context, tx *db.Tx, ref Ref, arch, pkg string, files []File) error {
	r, err := s.ensure(ctx, tx, ref)
	if err != nil {
		return err
	}
	const unit = `repository = $1 AND arch = $2 AND package = $3`
	old, err := db.All(ctx, tx, (*offer).columns, `SELECT `+offerColumns+` FROM publish_offers WHERE `+unit+` ORDER BY age, name`, r.id, arch, pkg)
	var offered []offer
	for _, group := range packagesAmong(files) {
		offered = append(offered, offer{Arch: arch, Package: pkg, Files: group})
	}
	present := slices.DeleteFunc(slices.Clone(old), func(o offer) bool { return o.age > 0 })
	if err != nil || slices.EqualFunc(present, offered, func(a, b offer) bool { return slices.Equal(a.Files, b.Files) }) {
		return err
	}
	if len(old) > 0 {
		if err := dropOffers(ctx, tx, unit, r.id, arch, pkg); err != nil {
			return err
		}
	}
	var rows [][]any
	for _, o := range slices.Concat(offered, keptOffers(old, offered, r.options.Settings().Keep)) {
		rows = append(rows, []any{r.id, o.file().Name, arch, pkg, db.JSON(&o.Files), o.age})
	}
	if err := insert(ctx, tx, `publish_offers (repository, name, `+offerColumns+`)`, rows); err != nil {
		return err
	}
	var names []string
	for _, o := range offered {
		names = append(names, o.file().Name)
	}
	return reconsider(ctx, tx, r.id, names...)
}

// packagesAmong returns the Files of an offer for each package among files and for updateinfo.xml, sorted by name.
func packagesAmong(files []File) [][]File {
	byName := map[string]File{}
	for _, f := range files {
		f.Name = db.Text(f.Name)
		byName[f.Name] = f
	}
	var groups [][]File
	var others []File
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		if kindOf(name) != "" || name == updateinfo.File {
			groups = append(groups, []File{byName[name]})
		} else if !strings.HasPrefix(name, "_") {
			others = append(others, byName[name])
		}
	}
	for i, group := range groups {
		if kindOf(group[0].Name) == kindDsc {
			groups[i] = append(group, others...)
		}
	}
	return groups
}

// reconsider has the next publication look at names.
func reconsider(ctx context.Context, tx *db.Tx, repository int64, names ...string) error {
	rows := make([][]any, len(names))
	for i, name := range names {
		rows[i] = []any{repository, name}
	}
	return insert(ctx, tx, `publish_changes (repository, name)`, rows)
}

const reconsiderOffers = `INSERT INTO publish_changes (repository, name) SELECT repository, name FROM publish_offers WHERE `

// reconsiderAll has it look at every offered name again.
func reconsiderAll(ctx context.Context, tx *db.Tx, repository int64) error {
	return tx.Exec(ctx, reconsiderOffers+`repository = $1`, repository)
}

// dropOffers forgets those that meet a condition.
func dropOffers(ctx context.Context, tx *db.Tx, condition string, args ...any) error {
	if err := tx.Exec(ctx, reconsiderOffers+condition, args...); err != nil {
		return err
	}
	return tx.Exec(ctx, `DELETE FROM publish_offers WHERE `+condition, args...)
}
