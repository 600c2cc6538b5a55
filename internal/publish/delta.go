package publish

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/drpm"
)

const (
	// MaxDeltas is from how many earlier versions an RPM gets a delta.
	MaxDeltas = 3
	// MaxDeltaPercent is the size, against the whole package, up to which a delta is worth a client's work.
	MaxDeltaPercent = 70
)

// delta is a delta RPM, which is kept beside the package that it leads to.
type delta struct {
	File
	// From is the version that it applies to.
	From     string `json:"from"`
	Sequence string `json:"sequence"`
}

// makeDeltas gives a new RPM its deltas from the highest lower versions in the last publication.
func (p *publication) makeDeltas(ctx context.Context, it *item) error {
	b := it.binary()
	bases, err := db.All(ctx, p.db, func(base *item) []any { return []any{db.JSON(base)} },
		`SELECT details FROM publish_items WHERE repository = $1 AND name > $2 AND name < $3 AND binary_name = $4 AND arch = $5 AND kind <> ''`,
		p.id, b.Name+"-", b.Name+".", b.Name, b.Arch) // the range, in which the dot follows the dash, is for the key
	if err != nil {
		return err
	}
	bases = slices.DeleteFunc(bases, func(base item) bool {
		return kindOf(base.file().Name) != kindRPM || compareVersions(b.Path, base.Version, it.Version) >= 0
	})
	slices.SortFunc(bases, func(x, y item) int { return compareVersions(b.Path, y.Version, x.Version) })
	for _, base := range bases[:min(len(bases), MaxDeltas)] {
		name := fmt.Sprintf("%s-%s_%s-%s.%s.drpm", b.Name, labelOf(base.file().Name).versionRelease(), b.Version, b.Release, b.Arch)
		if checkFileName(name) != nil || slices.ContainsFunc(it.Deltas, func(d delta) bool { return d.Name == name }) {
			continue
		}
		d, err := p.makeDelta(ctx, base.file(), it.file())
		if _, unfit := errors.AsType[damage](err); unfit || err == nil && int64(len(d.Data))*100 > it.file().Size*MaxDeltaPercent {
			continue // clients take the whole package
		}
		if err != nil {
			return err
		}
		id, err := blob.PutBytes(ctx, p.blobs, d.Data)
		if err != nil {
			return err
		}
		it.Deltas = append(it.Deltas, delta{File{name, id, int64(len(d.Data))}, base.Version, d.Sequence})
	}
	return nil
}

func (p *publication) makeDelta(ctx context.Context, from, to File) (d *drpm.Delta, err error) {
	p.differ.Lock()
	defer p.differ.Unlock()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	err = p.read(ctx, from, func(old io.ReadSeeker) error {
		return p.read(ctx, to, func(next io.ReadSeeker) (err error) {
			d, err = drpm.Make(old, next)
			return err
		})
	})
	return d, err
}
