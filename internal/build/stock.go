package build

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/mirror"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/resolve"
)

// stock is all the binaries that a target's builds can use. It is immutable.
type stock struct {
	*plan.Repository
	// shelves are parallel to the repository's pools.
	shelves []shelf
}

// shelf is one source of binaries on the path.
type shelf struct {
	from *target
	pool *resolve.Pool
	// local is nil for a mirror.
	local *localShelf
}

func (t *target) mirror() mirror.Ref {
	return mirror.Ref{ProjectID: t.ProjectID, Repository: t.Repository, Arch: t.Arch}
}

// notReady is the error for a target that cannot be planned until a mirror has an index.
type notReady struct {
	from *target
	// problem is empty while the first download is going well.
	problem string
}

func (e *notReady) Error() string {
	if e.problem == "" {
		return fmt.Sprintf("downloading the index of %s/%s", e.from.Project, e.from.Repository)
	}
	return fmt.Sprintf("the mirror of %s/%s has a problem, and is tried again by itself: %s", e.from.Project, e.from.Repository, e.problem)
}

// stock returns the binaries along a setting's path as they are now.
func (s *Service) stock(ctx context.Context, st *setting) (*stock, error) {
	var shelves []shelf
	for i, from := range st.path {
		found, err := s.shelves(ctx, from, st.config.BinaryType, st.grants[i])
		if err != nil {
			return nil, err
		}
		shelves = append(shelves, found...)
	}
	st.supersede(shelves)
	pools := make([]*resolve.Pool, len(shelves))
	for i := range shelves {
		pools[i] = shelves[i].pool
	}
	cached := &st.memory.stock
	cached.Lock()
	defer cached.Unlock()
	if old := cached.value; old == nil || old.Config != st.config || !slices.Equal(old.Pools, pools) {
		cached.value = &stock{plan.NewRepository(st.config, pools, shelves[0].local.origins), shelves}
	}
	return cached.value, nil
}

// shelves returns what one repository has built, as far as g allows, and then what it downloads.
func (s *Service) shelves(ctx context.Context, from *target, format pkginfo.Format, g *grants) ([]shelf, error) {
	local, err := s.localShelf(ctx, from, format)
	if err != nil {
		return nil, err
	}
	shelves := []shelf{{from, local.poolFor(g, format, from.Arch), local}}
	status, err := s.mirrors.Status(ctx, s.db, from.mirror())
	if err != nil || !status.Configured {
		return shelves, err
	}
	if status.Index == "" {
		return nil, &notReady{from, status.Problem}
	}
	cached := entry(s.caches.mirrors, mirrorKey{status.Index, format, from.Arch})
	cached.Lock()
	defer cached.Unlock()
	if cached.value == nil {
		binaries, err := s.mirrors.Packages(ctx, status.Index)
		if err != nil {
			return nil, err
		}
		binaries = slices.DeleteFunc(binaries, func(b pkginfo.Binary) bool { return b.Format != format })
		cached.value = resolve.NewPool(format, from.Arch, binaries)
	}
	return append(shelves, shelf{from: from, pool: cached.value}), nil
}

// localShelf is the binaries that were built in a target or uploaded to it. It is immutable.
type localShelf struct {
	generation int64
	pool       *resolve.Pool
	// builds holds the binaries of each build that is in the pool.
	builds map[int64]*pooledBuild
	// units and origins map the name of a built binary to its unit and to its sources.
	units, origins map[string]string
	// makers maps the digest of a built binary to its unit.
	makers map[string]string
	// limited holds the pools for those who may not have all, by their grants.
	limited table[resolve.Pool]
}

func (g *grants) key() string { return fmt.Sprint(*g) }

// poolFor returns the same pool for the same grants.
func (l *localShelf) poolFor(g *grants, format pkginfo.Format, arch string) *resolve.Pool {
	if g.all() {
		return l.pool
	}
	key := g.key()
	if l.limited.get(key) == nil {
		var allowed []pkginfo.Binary
		for b := range l.pool.Binaries() {
			if g.of(l.makers[b.Digest]).allows(b.Location) {
				allowed = append(allowed, *b)
			}
		}
		l.limited.put(key, resolve.NewPool(format, arch, allowed))
	}
	return l.limited.get(key)
}

type pooledBuild struct {
	unit, source string
	binaries     []pkginfo.Binary
}

func (s *Service) localShelf(ctx context.Context, t *target, format pkginfo.Format) (*localShelf, error) {
	cached := entry(s.caches.shelves, shelfKey{t.ID, format})
	cached.Lock()
	defer cached.Unlock()
	if old := cached.value; old != nil && old.generation >= t.generation {
		return old, nil
	}
	fresh := &localShelf{generation: t.generation, builds: map[int64]*pooledBuild{}, units: map[string]string{}, origins: map[string]string{}, makers: map[string]string{}}
	if err := fresh.loadBuilds(ctx, s.db, t, cached.value); err != nil {
		return nil, err
	}
	var binaries []pkginfo.Binary
	// Where two units yield one name, the later build is the one that is named.
	for _, id := range slices.Sorted(maps.Keys(fresh.builds)) {
		built := fresh.builds[id]
		for _, b := range built.binaries {
			binaries, fresh.makers[b.Digest] = append(binaries, b), built.unit
			fresh.units[b.Name], fresh.origins[b.Name] = built.unit, built.source
		}
	}
	uploads, err := db.All(ctx, s.db, func(b *pkginfo.Binary) []any { return []any{db.JSON(b)} },
		`SELECT info FROM build_uploads WHERE target = $1 ORDER BY name`, t.ID)
	if err != nil {
		return nil, err
	}
	binaries = append(binaries, slices.DeleteFunc(uploads, func(b pkginfo.Binary) bool { return fresh.units[b.Name] != "" })...)
	fresh.pool = resolve.NewPool(format, t.Arch, slices.DeleteFunc(binaries, func(b pkginfo.Binary) bool { return b.Format != format }))
	cached.value = fresh
	return fresh, nil
}

// loadBuilds reads the binaries of the pooled builds that old does not have.
func (l *localShelf) loadBuilds(ctx context.Context, q db.Querier, t *target, old *localShelf) error {
	ids, err := db.Column[int64](ctx, q, `SELECT pooled FROM build_units WHERE target = $1 AND pooled <> 0`, t.ID)
	if err != nil {
		return err
	}
	var missing []int64
	for _, id := range ids {
		if old != nil && old.builds[id] != nil {
			l.builds[id] = old.builds[id]
		} else {
			missing = append(missing, id)
		}
	}
	for batch := range slices.Chunk(missing, batchSize) {
		list, args := db.In(nil, batch)
		builds, err := findBuilds(ctx, q, `id IN `+list, args...)
		if err != nil {
			return err
		}
		for _, b := range builds {
			l.builds[b.ID] = &pooledBuild{unit: b.Unit, source: b.Stamp.Source}
		}
		err = db.Each(ctx, q, func(row db.Row) error {
			var (
				id int64
				b  *pkginfo.Binary
			)
			err := row.Scan(&id, db.JSON(&b))
			if b != nil {
				l.builds[id].binaries = append(l.builds[id].binaries, *b)
			}
			return err
		}, `SELECT build, info FROM build_files WHERE build IN `+list+` ORDER BY build, name`, args...)
		if err != nil {
			return err
		}
	}
	return nil
}

// batchSize is how many rows one statement names.
const batchSize = 400

// blobOf returns the file of a binary that was built or uploaded.
func blobOf(b *pkginfo.Binary) blob.ID { return blob.ID(strings.TrimPrefix(b.Digest, "sha256:")) }

// installed describes the packages of a root, in the root's order.
func (k *stock) installed(rec *plan.Recipe, root *resolve.Root) []Installed {
	all := make([]Installed, len(root.Packages))
	for i, p := range root.Packages {
		b, shelf := p.Binary, k.shelves[p.Pool]
		all[i] = Installed{
			Name: b.Name, Epoch: b.Epoch, Version: b.Version, Release: b.Release, Arch: b.Arch,
			Project: shelf.from.Project, Repository: shelf.from.Repository, Identity: b.Identity(), HeaderMD5: b.HeaderMD5,
			Preinstall: p.Preinstall, Quiet: !rec.Triggers(b.Name, p.Support),
		}
		if shelf.local != nil {
			all[i].Blob = blobOf(b)
		}
	}
	return all
}
