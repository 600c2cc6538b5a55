package publish

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"runtime"
	"slices"
	"sync"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
	"github.com/packhouse-build/packhouse/internal/index/splice"
)

// Items are spread over slots by the package that built them, so that one build changes one
// chunk. A chunk is a range of slots, and has from fewItems to manyItems on average.
const (
	slots     = 1 << 16
	fewItems  = 16
	manyItems = 96
)

func (it *item) slot() int { return int(crc32.ChecksumIEEE([]byte(it.Package)) % slots) }

// chunksFor keeps the present number of chunks if it can, as another rewrites them all.
func chunksFor(items, present int) int {
	n := max(present, 1)
	for n < slots && items > n*manyItems {
		n *= 2
	}
	for n > 1 && items < n*fewItems {
		n /= 2
	}
	return n
}

// index is a stored index file.
type index struct {
	Blob   blob.ID       `json:"blob"`
	Size   int64         `json:"size"`
	Layout splice.Layout `json:"layout"`
}

// draft is an index file in the making.
type draft struct {
	splice.File
	base string
	// entry says which of an item's entries it takes.
	entry int
}

func (d *draft) name() string { return d.base + string(d.Codec) }

// drafts returns the index files that list items of kind k, and how many entries each item has.
func (p *publication) drafts(k kind) (drafts []*draft, entries int) {
	if k == kindRPM {
		for i, part := range rpmmd.Parts {
			head, tail := part.Frame(p.next.Counts[k])
			drafts = append(drafts, &draft{splice.File{Codec: p.formats.rpmCodec, Head: head, Tail: tail}, string(part), i})
		}
		return drafts, len(drafts)
	}
	for _, codec := range aptCodecs {
		drafts = append(drafts, &draft{splice.File{Codec: codec}, aptIndexes[k], 0})
	}
	return drafts, 1
}

// writeIndexes fills in p.next.Indexes.
func (p *publication) writeIndexes(ctx context.Context) error {
	var kinds []kind
	if p.formats.apt {
		kinds = append(kinds, kindDeb, kindDsc)
	}
	if p.formats.rpmmd {
		kinds = append(kinds, kindRPM)
	}
	var mu sync.Mutex
	p.next.Indexes = map[string]index{}
	keep := func(name string, written index) {
		mu.Lock()
		defer mu.Unlock()
		p.next.Indexes[name] = written
	}
	// All files are stored at once, so that their syncs overlap.
	return inParallel(kinds, len(kinds), func(k kind) error {
		err := p.writeKind(ctx, k, p.last.Indexes, keep)
		if errors.Is(err, blob.ErrNotFound) {
			err = p.writeKind(ctx, k, nil, keep)
		}
		return err
	})
}

// writeKind writes the index files of one kind, from their last versions where it can.
func (p *publication) writeKind(ctx context.Context, k kind, last map[string]index, keep func(string, index)) error {
	drafts, entries := p.drafts(k)
	present := len(last[drafts[0].name()].Layout.Chunks)
	chunks := chunksFor(p.next.Counts[k], present)
	stale := map[int][]*claim{}
	for i := 0; i < chunks && chunks != present; i++ {
		stale[i] = nil
	}
	for _, c := range p.moved {
		if i := c.holder.slot() * chunks / slots; kindOf(c.name) == k {
			stale[i] = append(stale[i], c)
		}
	}
	if len(stale) == 0 {
		for _, d := range drafts {
			keep(d.name(), last[d.name()])
		}
		return nil
	}
	for _, d := range drafts {
		d.Fresh = make([]*splice.Piece, chunks)
	}
	err := inParallel(slices.Collect(maps.Keys(stale)), runtime.GOMAXPROCS(0), func(i int) error {
		texts, err := p.chunkTexts(ctx, k, i*slots/chunks, (i+1)*slots/chunks, stale[i], entries)
		for _, d := range drafts {
			d.Fresh[i] = new(d.Codec.Compress(texts[d.entry]))
		}
		return err
	})
	if err != nil {
		return err
	}
	return inParallel(drafts, len(drafts), func(d *draft) error {
		written, err := p.store(ctx, d, last[d.name()])
		keep(d.name(), written)
		return err
	})
}

// chunkTexts returns, for each of an item's n entries, those of all items in a range of slots.
func (p *publication) chunkTexts(ctx context.Context, k kind, from, to int, moved []*claim, n int) ([][]byte, error) {
	texts, members := make([][]byte, n), map[string][]byte{}
	err := db.Each(ctx, p.db, func(row db.Row) error {
		var name string
		var entries []byte
		err := row.Scan(&name, &entries)
		members[name] = entries
		return err
	}, `SELECT name, entries FROM publish_items WHERE repository = $1 AND kind = $2 AND slot >= $3 AND slot < $4`, p.id, k, from, to)
	if err != nil {
		return texts, err
	}
	for _, c := range moved {
		if delete(members, c.name); c.live {
			members[c.name] = c.holder.entries
		}
	}
	for _, name := range slices.Sorted(maps.Keys(members)) {
		entries, err := splitEntries(members[name], n)
		if err != nil {
			return texts, fmt.Errorf("%s: %w", name, err)
		}
		for i := range texts {
			texts[i] = append(texts[i], entries[i]...)
		}
	}
	return texts, nil
}

func (p *publication) store(ctx context.Context, d *draft, last index) (written index, err error) {
	if slices.Contains(d.Fresh, nil) {
		previous, err := p.blobs.Open(ctx, last.Blob)
		if err != nil {
			return index{}, fmt.Errorf("read the last %s: %w", d.name(), err)
		}
		defer previous.Close()
		d.Previous, d.PreviousLayout = previous, last.Layout
	}
	content, layout := d.Join()
	written.Layout = layout
	if written.Blob, written.Size, err = p.blobs.Put(ctx, content); err != nil {
		return index{}, fmt.Errorf("write %s: %w", d.name(), err)
	}
	return written, nil
}
