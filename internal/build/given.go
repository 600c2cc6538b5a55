package build

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"slices"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// given is what a job's calls need of its inputs. It asks once for each package of its root.
type given struct {
	project     int64
	blobs       [][sha256.Size]byte
	subpackages []string
}

func newGiven(project int64, in *inputs) *given {
	g := &given{project, make([][sha256.Size]byte, 0, len(in.Sources)+len(in.Root)), in.Subpackages}
	add := func(id blob.ID) {
		if sum, ok := sumOf(id); ok {
			g.blobs = append(g.blobs, sum)
		}
	}
	for _, f := range in.Sources {
		add(blob.ID(f.SHA256))
	}
	for _, p := range in.Root {
		add(p.Blob)
	}
	return g
}

func sumOf(id blob.ID) (sum [sha256.Size]byte, ok bool) {
	if !id.Valid() {
		return sum, false
	}
	_, err := hex.Decode(sum[:], []byte(id))
	return sum, err == nil
}

func (s *Service) givenTo(ctx context.Context, build int64) (*given, error) {
	if g, ok := s.caches.given.Get(build); ok {
		return g, nil
	}
	var project int64
	err := s.db.Row(ctx, `SELECT t.project FROM builds b JOIN build_targets t ON t.id = b.target WHERE b.id = $1`, build).Scan(&project)
	if err != nil {
		return nil, err
	}
	in, err := inputsOf(ctx, s.db, build)
	if err != nil {
		return nil, err
	}
	g := newGiven(project, in)
	s.caches.given.Add(build, g)
	return g, nil
}

// Input opens a file that a running job was told to fetch.
func (s *Service) Input(ctx context.Context, l Lease, id blob.ID) (io.ReadSeekCloser, error) {
	if err := l.scan(ctx, s.db, `id`, new(int64)); err != nil {
		return nil, err
	}
	g, err := s.givenTo(ctx, l.Build)
	if err != nil {
		return nil, err
	}
	if sum, ok := sumOf(id); !ok || !slices.Contains(g.blobs, sum) {
		return nil, fault.NotFound("unknown_input", "job %d has no such input", l.Build)
	}
	return s.blobs.Open(ctx, id)
}
