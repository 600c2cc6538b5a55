package upkeep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
)

// Damage is one thing that is wrong.
type Damage struct {
	Place
	Problem string  `json:"problem"`
	Blob    blob.ID `json:"blob,omitempty"`
}

func (d Damage) String() string {
	if d.Blob == "" {
		return fmt.Sprintf("%s: %s", d.Place, d.Problem)
	}
	return fmt.Sprintf("%s: %s (blob %s)", d.Place, d.Problem, d.Blob)
}

// CheckOptions may be empty.
type CheckOptions struct {
	// Quick goes by the sizes of blobs, and does not read them.
	Quick bool
	// RepairFrom, if set, is where missing and changed blobs are taken from.
	RepairFrom *Archive
}

// Checked is the outcome of Check.
type Checked struct {
	References int64    `json:"references"`
	Stored     int64    `json:"blobs"`
	Bytes      int64    `json:"bytes"`
	Secrets    int64    `json:"secrets"`
	Repaired   int64    `json:"repaired"`
	Damage     []Damage `json:"-"`
}

type checker struct {
	*Instance
	CheckOptions
	Checked
	listing census
	// md5s has what the rows say of source files.
	md5s map[sum]string
	// broken says that there is a row which cannot be understood.
	broken bool

	mu sync.Mutex
	// suspects has the blobs that the first look left in doubt, each with what rows have said of it.
	suspects map[blob.ID][]reference
	// found has those that are still in doubt when they have been read.
	found map[blob.ID]content
}

// Check verifies all references, hashes and secrets. Its error says only that it could not finish.
func (in *Instance) Check(ctx context.Context, o CheckOptions) (Checked, error) {
	if _, _, err := in.identify(ctx); err != nil {
		return Checked{}, err
	}
	c := &checker{Instance: in, CheckOptions: o, md5s: map[sum]string{}, suspects: map[blob.ID][]reference{}, found: map[blob.ID]content{}}
	for _, step := range []func(context.Context) error{c.checkRows, c.checkSecrets, c.compare, c.readBlobs, c.readSuspects, c.repair, c.blame} {
		if err := step(ctx); err != nil {
			return c.Checked, err
		}
	}
	return c.Checked, nil
}

func (c *checker) report(at Place, problem string, id blob.ID) {
	c.Damage = append(c.Damage, Damage{at, problem, id})
}

func (c *checker) checkRows(ctx context.Context) error {
	c.Progress.stage("checking the database", 0)
	flaws, err := c.DB.Flaws(ctx)
	if err != nil {
		return fmt.Errorf("check the database: %w", err)
	}
	for _, flaw := range flaws {
		c.report(Place{What: "the database's file"}, flaw, "")
	}
	tables, err := c.DB.Tables(ctx, c.DB)
	if err != nil {
		return err
	}
	all := slices.Clone(rules)
	for _, t := range tables {
		all = append(all, keyRules(t)...)
	}
	step := c.Progress.stage("checking rows", len(all))
	for _, r := range all {
		// Each statement sees one state, so they need no snapshot in common.
		err := db.Each(ctx, c.DB, func(row db.Row) error {
			var (
				at      Place
				content []byte
				claim   string
			)
			err := row.Scan(append(at.columns(), &content, &claim)...)
			if err == nil && (r.hash == nil || r.hash(content) != claim) {
				c.report(at, r.problem, "")
			}
			return err
		}, `SELECT `+r.at.columns()+`, `+cmp.Or(r.content, `''`)+`, `+cmp.Or(r.claim, `''`)+` FROM `+r.rows)
		if step(); err != nil {
			return fmt.Errorf("look for rows where %s: %w", r.problem, err)
		}
	}
	return nil
}

// compare holds the references against a list of the store. What has come since is a suspect too.
func (c *checker) compare(ctx context.Context) (err error) {
	if c.listing, err = list(ctx, c.Blobs, c.Progress); err != nil {
		return err
	}
	step := c.Progress.stage("reading references", 0)
	return eachReference(ctx, c.DB, false, func(ref reference) {
		if step(); ref.broken != nil {
			c.broken = true
			return
		}
		c.References++
		s := sumOf(ref.blob)
		if ref.md5 != "" && c.md5s[s] == "" {
			c.md5s[s] = ref.md5
		}
		if e := c.listing[s]; !e.listed || ref.verdict(content{size: e.size, md5: c.md5s[s]}) != "" {
			c.suspects[ref.blob] = append(c.suspects[ref.blob], ref)
		}
	})
}

// verdict returns what is wrong with the file that ref stands for, if its blob is like that.
func (ref reference) verdict(is content) string {
	switch {
	case is.flaw != "":
		return string(is.flaw)
	case ref.size >= 0 && ref.size != is.size:
		return fmt.Sprintf("it is recorded with %d bytes, and has %d", ref.size, is.size)
	case ref.md5 != "" && ref.md5 != is.md5:
		return fmt.Sprintf("it is recorded with the MD5 %s, and has %s", ref.md5, is.md5)
	}
	return ""
}

// readBlobs also reads those that nothing names: a directory would take one for sound if it came again.
func (c *checker) readBlobs(ctx context.Context) error {
	for _, e := range c.listing {
		c.Stored++
		c.Bytes += e.size
	}
	if c.Quick {
		return nil
	}
	step := c.Progress.stage("verifying blobs", len(c.listing))
	return inParallel(ctx, maps.Keys(c.listing), func(ctx context.Context, s sum) error {
		defer step()
		is, err := examine(ctx, c.Blobs, s.id(), c.md5s[s] != "")
		if ref := (reference{size: -1, md5: c.md5s[s]}); err == nil && ref.verdict(is) != "" {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.suspects[s.id()] = append(c.suspects[s.id()], ref)
		}
		return err
	})
}

func (c *checker) readSuspects(ctx context.Context) error {
	return inParallel(ctx, maps.Keys(c.suspects), func(ctx context.Context, id blob.ID) error {
		is, err := examine(ctx, c.Blobs, id, true)
		if err == nil && slices.ContainsFunc(c.suspects[id], func(ref reference) bool { return ref.verdict(is) != "" }) {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.found[id] = is
		}
		return err
	})
}

func (c *checker) repair(ctx context.Context) error {
	if c.RepairFrom == nil || len(c.found) == 0 {
		return nil
	}
	ctx, unlock, err := c.lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	step := c.Progress.stage("repairing blobs", len(c.found))
	for id, is := range c.found {
		if step(); is.flaw == "" {
			continue
		}
		spare, err := examine(ctx, c.RepairFrom.content, id, true)
		if err != nil {
			return err
		} else if spare.flaw != "" {
			continue
		}
		if err := discard(ctx, c.Blobs, id); err != nil {
			return err
		}
		if _, err := copyBlob(ctx, c.Blobs, c.RepairFrom.content, id); err != nil {
			return fmt.Errorf("repair blob %s: %w", id, err)
		}
		c.found[id] = spare
		c.Repaired++
	}
	return nil
}

// blame finds what the damage is a part of. It reads the rows afresh, and looks once more for what
// was missing, as a collection may have taken a blob that has come back since.
func (c *checker) blame(ctx context.Context) error {
	if len(c.found) == 0 && !c.broken {
		return nil
	}
	c.Progress.stage("naming what is damaged", 0)
	named := map[blob.ID][]reference{}
	err := eachReference(ctx, c.DB, true, func(ref reference) {
		if ref.broken != nil {
			c.report(ref.Place, "its row cannot be read: "+ref.broken.Error(), "")
		} else if _, ok := c.found[ref.blob]; ok {
			named[ref.blob] = append(named[ref.blob], ref)
		}
	})
	for _, id := range slices.Sorted(maps.Keys(c.found)) {
		is := c.found[id]
		if is.flaw == missing && len(named[id]) > 0 {
			var failure error
			is, failure = examine(ctx, c.Blobs, id, true)
			err = errors.Join(err, failure)
		}
		if err != nil {
			break
		}
		if len(named[id]) == 0 && is.flaw != "" && is.flaw != missing {
			c.report(Place{What: "a blob that nothing names"}, string(is.flaw), id)
		}
		for _, ref := range named[id] {
			if problem := ref.verdict(is); problem != "" {
				c.report(ref.Place, problem, id)
			}
		}
	}
	return err
}
