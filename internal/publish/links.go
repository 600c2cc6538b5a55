package publish

import (
	"context"
	"path"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/repotype"
)

// Static links are no part of a manifest. They are worked out when asked for, and so cost a publication nothing.

// linkName returns the fixed name of a package's file, or "" if it has none.
func linkName(file string, links repotype.Links) string {
	k, l := kindOf(file), labelOf(file)
	switch {
	case links == repotype.NoLinks, k == "", k == kindDsc, l.name == "", l.version == "":
		return ""
	case links == repotype.PlainLinks:
		return l.name + path.Ext(file)
	case k == kindRPM:
		return l.name + "-" + l.version + path.Ext(file)
	}
	// What follows a plus in a version without a revision is the count of builds.
	version := l.version
	if l.release == "" {
		version, _ = cutLast(version, "+")
	}
	return l.name + "_" + version + path.Ext(file)
}

func (v *view) links(ctx context.Context, q db.Querier) (repotype.Links, error) {
	var formats repotype.Formats
	err := db.Each(ctx, q, func(row db.Row) error { return row.Scan(db.JSON(&formats)) },
		`SELECT formats FROM publish_history WHERE repository = $1 AND serial = $2`, v.id, v.at)
	return formats.Links, err
}

// linkTarget returns the path of the highest version that v's path is a link to, or "".
func (v *view) linkTarget(ctx context.Context, q db.Querier) (target string, err error) {
	if kindOf(v.path) == "" {
		return "", nil
	}
	links, err := v.links(ctx, q)
	if err != nil || links == repotype.NoLinks {
		return "", err
	}
	stem := strings.TrimSuffix(v.path, path.Ext(v.path))
	if kindOf(v.path) == kindRPM {
		stem += "-"
	} else if links == repotype.PlainLinks || !strings.Contains(path.Base(stem), "_") {
		stem += "_"
	}
	paths, err := db.Column[string](ctx, q, `SELECT path FROM publish_files WHERE repository = $1 AND path > $2 AND path < $3 AND `+inPublication("$4"),
		v.id, stem, stem+afterAll, v.at)
	for _, p := range paths {
		dir, file := path.Split(p)
		if dir+linkName(file, links) == v.path && (target == "" || compareFiles(file, path.Base(target)) > 0) {
			target = p
		}
	}
	return target, err
}

// withLinks adds the links to the sorted entries of a directory. A file of a link's name hides it.
func withLinks(entries []Entry, links repotype.Links) []Entry {
	byName := func(a, b Entry) int { return strings.Compare(a.Name, b.Name) }
	targets := map[string]Entry{}
	for _, e := range entries {
		name := linkName(e.Name, links)
		if rival, ok := targets[name]; name != "" && !e.Dir && (!ok || compareFiles(e.Name, rival.Name) > 0) {
			targets[name] = e
		}
	}
	if len(targets) == 0 {
		return entries
	}
	for name, target := range targets {
		entries = append(entries, Entry{Name: name, Size: target.Size, Time: target.Time})
	}
	slices.SortStableFunc(entries, byName)
	return slices.CompactFunc(entries, func(a, b Entry) bool { return a.Name == b.Name })
}
