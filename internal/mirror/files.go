package mirror

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/outbound"
)

// fetchAttempts is how often Fetch tries a mirror that fails to answer.
const fetchAttempts = 3

// File is a package that has been fetched.
type File struct {
	ID   blob.ID
	Size int64
}

// Files returns, by digest, those packages that have been fetched. It knows only what has come
// from a mirror, so a digest opens nothing else in the blob store.
func (s *Service) Files(ctx context.Context, q db.Querier, digests []string) (map[string]File, error) {
	const perQuery = 500
	files := make(map[string]File, len(digests))
	for chunk := range slices.Chunk(digests, perQuery) {
		list, args := db.In(nil, chunk)
		err := db.Each(ctx, q, func(row db.Row) error {
			var (
				digest string
				f      File
			)
			err := row.Scan(&digest, &f.ID, &f.Size)
			files[digest] = f
			return err
		}, `SELECT digest, blob, size FROM mirror_files WHERE digest IN `+list, args...)
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

// Fetch returns a package of ref's index, and downloads it now if need be. What is the mirror's
// fault is an *Error.
func (s *Service) Fetch(ctx context.Context, ref Ref, b *pkginfo.Binary) (File, error) {
	m, err := s.find(ctx, s.db, ref)
	if err != nil {
		return File{}, err
	}
	w := want{b.Digest, b.Location, b.Size}
	file, err := s.fetch(ctx, m, w)
	for attempt := 1; attempt < fetchAttempts && isDown(err); attempt++ {
		file, err = s.fetch(ctx, m, w)
	}
	if looksReplaced(err) {
		err = errors.Join(err, s.db.Update(ctx, func(tx *db.Tx) error { return tx.Enqueue(ctx, refreshTask, m.subject()) }))
	}
	return file, err
}

// looksReplaced reports whether a package is missing or different, which most often means
// that the index is out of date.
func looksReplaced(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && (outbound.IsNotFound(e) || e.verdict == verdictCorrupt)
}

func (s *Service) fetch(ctx context.Context, m *mirror, w want) (File, error) {
	site, err := m.site()
	if err != nil {
		return File{}, err
	}
	address, err := below(site.base, w.location)
	if err != nil {
		return File{}, err
	}
	// Were downloads shared by digest alone, a mirror could stall others by claiming their files.
	unlock, err := s.flights.lock(ctx, w.digest+" "+address)
	if err != nil {
		return File{}, err
	}
	defer unlock()
	have, err := s.Files(ctx, s.db, []string{w.digest})
	if file, ok := have[w.digest]; ok || err != nil {
		return file, err
	}
	checksum, _, _ := strings.Cut(w.digest, "@")
	if m.origin.scoped(checksum, address, w.size) != w.digest {
		return File{}, fault.NotFound("not_found", "%s is not from this repository's present mirror", w.location)
	}
	file, err := s.download(ctx, site.remote, expected{address, w.size, checksum})
	if err == nil && m.origin.signsPackages() {
		err = s.verifyPackage(ctx, site.keys, address, file.ID)
	}
	if err != nil {
		return File{}, err
	}
	// Without a checksum two servers can get different content. The first to record it wins.
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		tx.Notify(Topic)
		return tx.Row(ctx, `INSERT INTO mirror_files (digest, blob, size) VALUES ($1, $2, $3)
			ON CONFLICT (digest) DO UPDATE SET size = mirror_files.size RETURNING blob, size`,
			w.digest, string(file.ID), file.Size).Scan(&file.ID, &file.Size)
	})
	return file, err
}

func (s *Service) download(ctx context.Context, from remote, want expected) (file File, err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, MaxDownloadTime, errTooSlow)
	defer cancel()
	body, err := from.open(ctx, want, MaxPackageBytes)
	if err != nil {
		return File{}, err
	}
	defer body.Close()
	file.ID, file.Size, err = s.blobs.Put(ctx, body)
	return file, err
}

// flights lets one caller at a time download a file. Those that waited find it fetched, or
// try for themselves if the first failed or gave up.
type flights struct {
	running sync.Map // from a key to a channel that is closed on unlocking
}

func (f *flights) lock(ctx context.Context, key string) (unlock func(), err error) {
	done := make(chan struct{})
	for {
		other, busy := f.running.LoadOrStore(key, done)
		if !busy {
			return func() { f.running.Delete(key); close(done) }, nil
		}
		select {
		case <-other.(chan struct{}):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
