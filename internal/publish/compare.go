package publish

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// Difference is how two publications differ in the versions of one binary or source package.
type Difference struct {
	// Type is the extension of its files, and Package the one that has built it.
	Name, Arch, Type, Package string
	// Went are the versions that only the first publication has, and Came those of the second. Both rise.
	Went, Came []string
}

// Change returns "added", "removed", "upgraded" or "downgraded".
func (d Difference) Change() string {
	switch {
	case len(d.Went) == 0:
		return "added"
	case len(d.Came) == 0:
		return "removed"
	case d.compare(d.Came[len(d.Came)-1], d.Went[len(d.Went)-1]) < 0:
		return "downgraded"
	}
	return "upgraded"
}

func (d Difference) compare(a, b string) int { return compareVersions("."+d.Type, a, b) }

// Compare returns what changes from one publication to another, sorted by name. If from is 0, all is added.
func (s *Service) Compare(ctx context.Context, actor account.User, project, repository string, from, to int64) (all []Difference, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		r, err := s.readable(ctx, q, actor, project, repository)
		if err == nil && from != 0 {
			_, err = s.publication(ctx, q, r, from)
		}
		if err == nil {
			_, err = s.publication(ctx, q, r, to)
		}
		if err == nil {
			all, err = differences(ctx, q, r.id, from, to)
		}
		return err
	})
	slices.SortFunc(all, func(a, b Difference) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.Arch, b.Arch), strings.Compare(a.Type, b.Type))
	})
	return all, err
}

func differences(ctx context.Context, q db.Querier, repository, from, to int64) (all []Difference, err error) {
	came, went, err := differingNames(ctx, q, repository, from, to)
	if err != nil {
		return nil, err
	}
	position := map[[3]string]int{}
	add := func(row db.Row) error {
		var it item
		if err := row.Scan(db.JSON(&it)); err != nil {
			return err
		}
		b, file := it.binary(), it.file().Name
		key := [3]string{b.Name, b.Arch, path.Ext(file)[1:]}
		if _, seen := position[key]; !seen {
			position[key], all = len(all), append(all, Difference{Name: key[0], Arch: key[1], Type: key[2], Package: it.Package})
		}
		d := &all[position[key]]
		versions := &d.Went
		if _, found := slices.BinarySearch(came, file); found {
			versions = &d.Came
		}
		*versions = append(*versions, cmp.Or(it.Version, labelOf(file).versionRelease()))
		slices.SortFunc(*versions, d.compare)
		return nil
	}
	for batch := range slices.Chunk(slices.Concat(came, went), batchParameters) {
		list, args := db.In([]any{repository}, batch)
		if err := db.Each(ctx, q, add, `SELECT details FROM publish_items WHERE repository = $1 AND name IN `+list, args...); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// differingNames returns, sorted, the names of the items that only to has, and those that only from has.
func differingNames(ctx context.Context, q db.Querier, repository, from, to int64) (came, went []string, err error) {
	balance := map[string]int{} // a file that went and came back has two rows
	for step, serials := range map[int][2]int64{1: {to, from}, -1: {from, to}} {
		paths, err := db.Column[string](ctx, q, `SELECT path FROM publish_files WHERE repository = $1 AND role = $2
			AND `+inPublication("$3")+` AND NOT `+inPublication("$4"), repository, Package, serials[0], serials[1])
		if err != nil {
			return nil, nil, err
		}
		for _, p := range paths {
			balance[path.Base(p)] += step
		}
	}
	for name, n := range balance {
		if kindOf(name) != "" && n > 0 {
			came = append(came, name)
		} else if kindOf(name) != "" && n < 0 {
			went = append(went, name)
		}
	}
	slices.Sort(came)
	slices.Sort(went)
	return came, went, nil
}
