package publish

import (
	"context"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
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
}

func (o offer) file() File { return o.Files[0] }

// Offer replaces what pkg contributes on arch to the next publication. files are all results
// of a build, with its RPMs signed, or none.
func (s *Service) Offer(ctx context.Context, tx *db.Tx, ref Ref, arch, pkg string, files []File) error {
	r, err := s.ensure(ctx, tx, ref)
	if err != nil {
		return err
	}
	const unit = ` FROM publish_offers WHERE repository = $1 AND arch = $2 AND package = $3`
	old, err := db.All(ctx, tx, func(f *[]File) []any { return []any{db.JSON(f)} }, `SELECT files`+unit+` ORDER BY name`, r.id, arch, pkg)
	offered := packagesAmong(files)
	if err != nil || slices.EqualFunc(old, offered, slices.Equal) {
		return err
	}
	if err := tx.Exec(ctx, `DELETE`+unit, r.id, arch, pkg); err != nil {
		return err
	}
	var offers, changes [][]any
	for _, group := range offered {
		offers = append(offers, []any{r.id, arch, pkg, group[0].Name, db.JSON(&group)})
	}
	for _, group := range slices.Concat(old, offered) {
		changes = append(changes, []any{r.id, group[0].Name})
	}
	if err := insert(ctx, tx, `publish_offers (repository, arch, package, name, files)`, offers); err != nil {
		return err
	}
	return insert(ctx, tx, `publish_changes (repository, name)`, changes)
}

// packagesAmong returns the Files of an offer for each package among files, sorted by name.
func packagesAmong(files []File) [][]File {
	byName := map[string]File{}
	for _, f := range files {
		f.Name = db.Text(f.Name)
		byName[f.Name] = f
	}
	var groups [][]File
	var others []File
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		if kindOf(name) != "" {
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

// reconsiderAll has the next publication look at every offered name again.
func reconsiderAll(ctx context.Context, tx *db.Tx, repository int64) error {
	return tx.Exec(ctx, `INSERT INTO publish_changes (repository, name)
		SELECT repository, name FROM publish_offers WHERE repository = $1`, repository)
}
