package publish

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/format/repotype"
)

// summary is what one publication leaves for the next.
type summary struct {
	// Counts has the number of items in each list, and Signers that of RPMs by key ID.
	Counts  map[string]int `json:"counts"`
	Signers map[string]int `json:"signers"`
	// Indexes has the index files by name, and Generated the sums of all but packages by path.
	Indexes   map[string]index   `json:"indexes"`
	Generated map[string]blob.ID `json:"generated"`
	Documents documents          `json:"documents"`
	Formats   repotype.Formats   `json:"formats"`
	// Stamp hashes what the generated files depend on, apart from the items.
	Stamp blob.ID `json:"stamp"`
}

func (s summary) packages() (all int) {
	for _, n := range s.Counts {
		all += n
	}
	return all
}

// publication is one run of the task.
type publication struct {
	*Service
	*repository
	filter  filter
	formats repotype.Formats
	// synced says that its architectures are published together.
	synced bool
	// restyled says that the formats have changed what the indexes say of an item, or where it is.
	restyled bool
	time     time.Time
	key      *pgp.Key
	// rpmKeys has key and the earlier ones whose RPMs are still out, armored.
	rpmKeys []byte

	// changes are the rows of publish_changes that it deals with.
	changes []int64
	claims  []*claim
	// moved are the claims whose item comes, goes or is made anew.
	moved      []*claim
	last, next summary
	// generated is all of the next manifest but its packages.
	generated []file
}

func (s *Service) run(ctx context.Context, subject string) error {
	id, err := strconv.ParseInt(subject, 10, 64)
	if err != nil {
		return err
	}
	p := &publication{Service: s}
	if err := s.db.View(ctx, func(q db.Querier) error { return p.load(ctx, q, id) }); err != nil || !p.due() {
		return err
	}
	if p.filter, err = p.options.check(); err != nil {
		return p.fail(ctx, err) // only other options can help, so there is no retry
	}
	if err := p.publish(ctx); err != nil {
		return errors.Join(err, p.fail(ctx, fmt.Errorf("publishing failed and will be tried again: %w", err)))
	}
	return nil
}

func (p *publication) due() bool {
	return p.wanted && !p.deleted && (p.done < p.asked || p.problem != "")
}

func (p *publication) loadSummary(ctx context.Context, q db.Querier) error {
	return db.Each(ctx, q, func(row db.Row) error { return row.Scan(db.JSON(&p.last)) }, `SELECT summary FROM publish_summaries WHERE repository = $1`, p.id)
}

func (p *publication) load(ctx context.Context, q db.Querier, id int64) (err error) {
	if p.repository, err = loadRepository(ctx, q, `id = $1`, id); err != nil || !p.due() {
		return err
	}
	settings := p.options.Settings()
	p.formats, p.synced = settings.Formats, settings.ArchSync
	if err := p.loadSummary(ctx, q); err != nil {
		return err
	}
	names := map[string]bool{}
	err = db.Each(ctx, q, func(row db.Row) error {
		var change int64
		var name string
		err := row.Scan(&change, &name)
		if p.awaitsSync() && name != patternsFile {
			return err
		}
		// A rollback leaves each name marked, for when it ends.
		if p.held == 0 || names[name] {
			p.changes = append(p.changes, change)
		}
		names[name] = true
		return err
	}, `SELECT id, name FROM publish_changes WHERE repository = $1`, id)
	if err != nil {
		return err
	}
	more, err := p.reformatted(ctx, q)
	if err != nil {
		return err
	}
	for _, name := range more {
		names[name] = true
	}
	p.claims, err = loadClaims(ctx, q, id, slices.Sorted(maps.Keys(names)))
	return err
}

// awaitsSync reports whether the offers have to wait for other architectures, as only a key or a
// pattern has asked for this publication.
func (p *publication) awaitsSync() bool {
	return p.synced && p.released <= p.done && p.problem == "" && p.served && p.formats == p.last.Formats
}

// reformatted returns the names to look at because the formats are not those of the last publication.
func (p *publication) reformatted(ctx context.Context, q db.Querier) (names []string, err error) {
	was, is := p.last.Formats, p.formats
	if was == is && p.served {
		return nil, nil
	}
	if p.restyled = was.Checksum != is.Checksum || was.Deltas != is.Deltas || len(sidesOf(was)) != len(sidesOf(is)); p.restyled {
		names, err = db.Column[string](ctx, q, `SELECT name FROM publish_items WHERE repository = $1 AND kind <> ''`, p.id)
	}
	return append(names, documentNames...), err
}

// prepare decides what the next publication has.
func (p *publication) prepare(ctx context.Context) error {
	if err := inParallel(p.claims, runtime.GOMAXPROCS(0), func(c *claim) error { return p.settle(ctx, c) }); err != nil {
		return err
	}
	p.count()
	if err := p.loadKeys(ctx); err != nil {
		return err
	}
	return p.writeDocuments(ctx)
}

// write makes its indexes, and signs them.
func (p *publication) write(ctx context.Context) error {
	if err := p.writeIndexes(ctx); err != nil {
		return err
	}
	// apt ignores a Release that is older than the one that it has.
	p.time = time.Unix(max(time.Now().Unix(), p.published), 0)
	return p.vouch(ctx)
}

func (p *publication) publish(ctx context.Context) error {
	if err := p.prepare(ctx); err != nil {
		return err
	}
	p.next.Stamp = blob.Sum(fmt.Append(p.rpmKeys, p.instance, p.formats, p.next.Documents))
	if len(p.moved) == 0 && p.served && p.next.Stamp == p.last.Stamp {
		return p.conclude(ctx, "", func(tx *db.Tx) error { return p.saveClaims(ctx, tx) })
	}
	if err := p.write(ctx); err != nil {
		return err
	}
	return p.conclude(ctx, "", func(tx *db.Tx) error {
		if err := p.saveManifest(ctx, tx); err != nil {
			return err
		}
		if err := p.saveClaims(ctx, tx); err != nil {
			return err
		}
		return p.record(ctx, tx)
	})
}

// count finds what moves, and brings the counts up to date.
func (p *publication) count() {
	counts, signers := map[string]int{}, map[string]int{}
	maps.Copy(counts, p.last.Counts)
	maps.Copy(signers, p.last.Signers)
	for _, c := range p.claims {
		if c.before == c.after {
			continue
		}
		p.moved = append(p.moved, c)
		for step, it := range map[int]*item{-1: c.before, 1: c.after} {
			if it != nil {
				counts[it.list()] += step
				signers[it.Signer] += step
			}
		}
	}
	maps.DeleteFunc(signers, func(id string, n int) bool { return id == "" || n == 0 })
	p.next = summary{Counts: counts, Signers: signers, Formats: p.formats}
}

func (p *publication) loadKeys(ctx context.Context) (err error) {
	if p.key, err = p.signer.Key(ctx, p.ProjectID); err != nil {
		return err
	}
	ids := slices.DeleteFunc(slices.Sorted(maps.Keys(p.next.Signers)), func(id string) bool { return id == p.key.Info().KeyID })
	earlier, err := p.signer.EarlierKeys(ctx, p.ProjectID, ids)
	p.rpmKeys = slices.Clip(append(p.key.Public(), earlier...))
	return err
}

func (p *publication) fail(ctx context.Context, cause error) error {
	problem := db.Text(cause.Error())
	if problem == p.problem && p.done == p.asked {
		return nil
	}
	return p.conclude(ctx, problem, func(*db.Tx) error { return nil })
}

// conclude answers the requests that p has seen, unless a withdrawal or a rollback has overtaken it.
func (p *publication) conclude(ctx context.Context, problem string, save func(*db.Tx) error) error {
	return p.db.Update(ctx, func(tx *db.Tx) error {
		n, err := tx.Change(ctx, `UPDATE publish_repositories SET done = $1, problem = $2 WHERE id = $3 AND withdrawals = $4 AND serial = $5`,
			p.asked, problem, p.id, p.withdrawals, p.serial)
		if err != nil || n == 0 {
			return err
		}
		if err := save(tx); err != nil {
			return err
		}
		if problem != "" {
			return p.announce(ctx, tx, p.repository, Broken)
		}
		return p.announce(ctx, tx, p.repository, Published)
	})
}

// record puts the publication into the history, and tells of it.
func (p *publication) record(ctx context.Context, tx *db.Tx) error {
	t := p.tracked()
	err := p.saveHistory(ctx, tx, t)
	if err == nil && len(t.Came)+len(t.Went) > 0 {
		err = p.events.Emit(ctx, tx, t)
	}
	if err != nil {
		return err
	}
	return p.events.Emit(ctx, tx, Completed{p.Ref, p.project, t.Serial, p.held})
}

// inParallel calls fn for each value, on at most limit goroutines.
func inParallel[T any](values []T, limit int, fn func(T) error) error {
	g, failed := errgroup.WithContext(context.Background())
	g.SetLimit(limit)
	for _, v := range values {
		if failed.Err() != nil {
			break
		}
		g.Go(func() error { return fn(v) })
	}
	return g.Wait()
}
