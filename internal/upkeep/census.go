package upkeep

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
)

// sum is a blob.ID in half the memory.
type sum [sha256.Size]byte

// sumOf needs a valid ID.
func sumOf[T blob.ID | []byte](id T) (s sum) {
	_, _ = hex.Decode(s[:], []byte(id))
	return s
}

func (s sum) id() blob.ID { return blob.ID(hex.EncodeToString(s[:])) }

// census is what a store had at one time, and which of that the database names.
type census map[sum]entry

type entry struct {
	size int64
	// stored is a Unix time.
	stored        int64
	listed, named bool
}

func list(ctx context.Context, store blob.Store, p Progress) (census, error) {
	c, step := census{}, p.stage("listing blobs", 0)
	err := store.Walk(ctx, func(i blob.Info) error {
		c[sumOf(i.ID)] = entry{size: i.Size, stored: i.Stored.Unix(), listed: true}
		step()
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("list blobs: %w", err)
	}
	return c, nil
}

func (c census) name(s sum) {
	e := c[s]
	e.named = true
	c[s] = e
}

func (c census) sorted(keep func(entry) bool) []sum {
	sums := slices.DeleteFunc(slices.Collect(maps.Keys(c)), func(s sum) bool { return !keep(c[s]) })
	slices.SortFunc(sums, func(a, b sum) int { return bytes.Compare(a[:], b[:]) })
	return sums
}

// mark names what holders do, listed or not, and each listed blob whose hash is anywhere else in
// the tables. It returns how many rows it could not understand.
func (c census) mark(ctx context.Context, q db.Querier, tables []db.Table, p Progress) (broken int, err error) {
	step := p.stage("reading references", 0)
	err = eachReference(ctx, q, false, func(ref reference) {
		if step(); ref.broken != nil {
			broken++
		} else {
			c.name(sumOf(ref.blob))
		}
	})
	if err != nil {
		return 0, err
	}
	step = p.stage("searching tables for hashes", len(tables))
	for _, t := range tables {
		err := eachHash(ctx, q, t, func(s sum) {
			if c[s].listed {
				c.name(s)
			}
		})
		if step(); err != nil {
			return 0, err
		}
	}
	return broken, nil
}

// eachHash calls fn for whatever in a table may be a SHA-256.
func eachHash(ctx context.Context, q db.Querier, t db.Table, fn func(sum)) error {
	t.Fields = slices.DeleteFunc(slices.Clone(t.Fields), func(f db.Field) bool {
		return f.Type != db.TypeText && f.Type != db.TypeBytes || slices.Contains(reminiscences, t.Name+"."+f.Name)
	})
	if len(t.Fields) == 0 {
		return nil
	}
	return t.Rows(ctx, q, func(row []any) error {
		for _, value := range row {
			switch v := value.(type) {
			case string:
				findHashes([]byte(v), fn)
			case []byte:
				if findHashes(v, fn); len(v) == sha256.Size {
					fn(sum(v))
				}
			}
		}
		return nil
	})
}

func findHashes(text []byte, fn func(sum)) {
	const digits = 2 * sha256.Size
	run := 0
	for i, c := range text {
		if run++; (c < '0' || c > '9') && (c < 'a' || c > 'f') {
			run = 0
		} else if run >= digits {
			fn(sumOf(text[i+1-digits : i+1]))
		}
	}
}
