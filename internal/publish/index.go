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
	Codec  splice.Codec  `json:"codec,omitempty"`
	Layout splice.Layout `json:"layout"`
	// Checksum is for repomd.xml.
	Checksum rpmmd.Checksum `json:"checksum,omitzero"`
}

// draft is an index file in the making.
type draft struct {
	splice.File
	base  string
	rpmmd bool
	// entry says which of an item's entries it takes.
	entry int
}

func (d *draft) name() string { return d.base + string(d.Codec) }

// listing is the index files that list the same items, and so have the same chunks.
type listing struct {
	// lists are the values of the column kind that those items have.
	lists  []string
	drafts []*draft
}

func (p *publication) rpmCodec() splice.Codec {
	if p.formats.Zstd {
		return splice.Zstd
	}
	return splice.Gzip
}

func (p *publication) rpmParts() []rpmmd.Part {
	if p.formats.Deltas {
		return slices.Concat(rpmmd.Parts, rpmmd.DeltaParts)
	}
	return rpmmd.Parts
}

func (p *publication) listings(s side) (all []listing) {
	if p.formats.Apt {
		for k, name := range aptIndexes {
			l := listing{lists: []string{s.list(k)}}
			for _, codec := range aptCodecs {
				l.drafts = append(l.drafts, &draft{File: splice.File{Codec: codec}, base: string(s) + name, entry: 1})
			}
			all = append(all, l)
		}
	}
	if p.formats.RPMMD {
		l := listing{lists: []string{s.list(kindRPM)}}
		for i, part := range p.rpmParts() {
			head, tail := part.Frame(p.next.Counts[s.list(kindRPM)])
			l.drafts = append(l.drafts, &draft{splice.File{Codec: p.rpmCodec(), Head: head, Tail: tail}, string(s) + string(part), true, 1 + min(i, len(rpmmd.Parts))})
		}
		all = append(all, l)
	}
	if p.formats.Sums {
		all = append(all, listing{[]string{s.list(kindRPM), s.list(kindDeb), s.list(kindUdeb), s.list(kindDsc)}, []*draft{{base: string(s) + sumsFile}}})
	}
	return all
}

// writeIndexes fills in p.next.Indexes.
func (p *publication) writeIndexes(ctx context.Context) error {
	var listings []listing
	for _, s := range sidesOf(p.formats) {
		listings = append(listings, p.listings(s)...)
	}
	var mu sync.Mutex
	p.next.Indexes = map[string]index{}
	keep := func(name string, written index) {
		mu.Lock()
		defer mu.Unlock()
		p.next.Indexes[name] = written
	}
	last := p.last.Indexes
	if p.restyled {
		last = nil
	}
	// All files are stored at once, so that their syncs overlap.
	return inParallel(listings, len(listings), func(l listing) error {
		err := p.writeListing(ctx, l, last, keep)
		if errors.Is(err, blob.ErrNotFound) {
			err = p.writeListing(ctx, l, nil, keep)
		}
		return err
	})
}

// writeListing writes the files of a listing, from their last versions where it can.
func (p *publication) writeListing(ctx context.Context, l listing, last map[string]index, keep func(string, index)) error {
	items, present := 0, len(last[l.drafts[0].name()].Layout.Chunks)
	for _, list := range l.lists {
		items += p.next.Counts[list]
	}
	chunks := chunksFor(items, present)
	stale := map[int][]*claim{}
	for i := 0; i < chunks && chunks != present; i++ {
		stale[i] = nil
	}
	for _, c := range p.moved {
		for _, it := range []*item{c.before, c.after} {
			if it != nil && slices.Contains(l.lists, it.list()) {
				i := it.slot() * chunks / slots
				stale[i] = append(stale[i], c)
			}
		}
	}
	if len(stale) == 0 {
		for _, d := range l.drafts {
			keep(d.name(), last[d.name()])
		}
		return nil
	}
	for _, d := range l.drafts {
		d.Fresh = make([]*splice.Piece, chunks)
	}
	err := inParallel(slices.Collect(maps.Keys(stale)), runtime.GOMAXPROCS(0), func(i int) error {
		entries, err := p.chunkEntries(ctx, l, i*slots/chunks, (i+1)*slots/chunks, stale[i])
		for _, d := range l.drafts {
			var text []byte
			for _, e := range entries {
				text = append(text, e[d.entry]...)
			}
			d.Fresh[i] = new(d.Codec.Compress(text))
		}
		return err
	})
	if err != nil {
		return err
	}
	return inParallel(l.drafts, len(l.drafts), func(d *draft) error {
		written, err := p.store(ctx, d, last[d.name()])
		keep(d.name(), written)
		return err
	})
}

// chunkEntries returns the entries of each item that a listing has in a range of slots, by name.
func (p *publication) chunkEntries(ctx context.Context, l listing, from, to int, moved []*claim) (all [][][]byte, err error) {
	members := map[string][]byte{}
	lists, args := db.In([]any{p.id, from, to}, l.lists)
	err = db.Each(ctx, p.db, func(row db.Row) error {
		var name string
		var entries []byte
		err := row.Scan(&name, &entries)
		members[name] = entries
		return err
	}, `SELECT name, entries FROM publish_items WHERE repository = $1 AND slot >= $2 AND slot < $3 AND kind IN `+lists, args...)
	if err != nil {
		return nil, err
	}
	for _, c := range moved {
		if delete(members, c.name); c.after != nil && slices.Contains(l.lists, c.after.list()) && from <= c.after.slot() && c.after.slot() < to {
			members[c.name] = c.after.entries
		}
	}
	for _, name := range slices.Sorted(maps.Keys(members)) {
		entries, err := splitEntries(name, members[name])
		if err != nil {
			return nil, err
		}
		all = append(all, entries)
	}
	return all, nil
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
	written.Codec, written.Layout = d.Codec, layout
	if written.Blob, written.Size, err = p.blobs.Put(ctx, content); err != nil {
		return index{}, fmt.Errorf("write %s: %w", d.name(), err)
	}
	if d.rpmmd {
		written.Checksum, err = p.checksum(ctx, File{d.name(), written.Blob, written.Size})
	}
	return written, err
}
