package mirror

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/outbound"
)

var errTooSlow = fmt.Errorf("not done after %s", MaxDownloadTime)

func (s *Service) runRefresh(ctx context.Context, subject string) error {
	if subject != "" {
		return s.withMirror(ctx, subject, s.refresh)
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		all, err := db.Column[string](ctx, tx, `SELECT CAST(id AS TEXT) FROM mirrors`)
		for _, subject := range all {
			err = cmp.Or(err, tx.Enqueue(ctx, refreshTask, subject))
		}
		return err
	})
}

// refresh checks a mirror's index and records the outcome. It fails if the mirror does, so that
// it is retried.
func (s *Service) refresh(ctx context.Context, m *mirror) error {
	next, failure := s.readIndex(ctx, *m)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if failure != nil {
		next = *m
	}
	problem := problemOf(failure)
	err := s.db.Update(ctx, func(tx *db.Tx) error {
		var before string
		err := tx.Row(ctx, `SELECT index_problem FROM mirrors WHERE id = $1`, m.id).Scan(&before)
		if err != nil {
			return err
		}
		err = tx.Exec(ctx, `UPDATE mirrors SET index_blob = $1, stamp = $2, dated = $3, checked = $4, index_problem = $5 WHERE id = $6`,
			string(next.index), next.stamp, next.dated, time.Now().Unix(), problem, m.id)
		if err != nil || next.index == m.index && problem == before {
			return err
		}
		if m.index != "" && failure == nil {
			// Downloads that wait for a retry may succeed now, or be needless.
			err = tx.Enqueue(ctx, fetchTask, m.subject())
		}
		return cmp.Or(err, s.changed(ctx, tx, m.ref))
	})
	if errors.Is(err, db.ErrNoRows) {
		return nil
	}
	return errors.Join(failure, err)
}

// readIndex returns m as it is with the index that the mirror has now.
func (s *Service) readIndex(ctx context.Context, m mirror) (mirror, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, MaxDownloadTime, errTooSlow)
	defer cancel()
	site, err := m.site()
	if err != nil {
		return m, err
	}
	r := &reading{site: site, origin: m.origin, arch: m.ref.Arch}
	top, err := repoTypes[m.origin.RepoType](ctx, r)
	if err != nil {
		return m, err
	}
	now := time.Now()
	switch {
	case !top.validUntil.IsZero() && top.validUntil.Before(now):
		return m, stale(top.address, "it expired on %s", top.validUntil.Format(time.DateTime))
	case string(top.stamp) == m.stamp:
		return m, nil
	case m.dated != 0 && !top.date.IsZero() && top.date.Unix() < m.dated:
		return m, stale(top.address, "it is older than the index of %s that is in use", time.Unix(m.dated, 0).UTC().Format(time.DateTime))
	}
	if err := r.compareWithMaster(ctx, top); err != nil {
		return m, err
	}
	if m.index, err = s.storeCatalog(ctx, r, top.parts); err != nil {
		return m, err
	}
	// A date in the future must not shut out the honest indexes that follow.
	if m.stamp = string(top.stamp); !top.date.After(now) {
		m.dated = max(top.date.Unix(), m.dated)
	}
	return m, nil
}

func (s *Service) storeCatalog(ctx context.Context, r *reading, parts []part) (blob.ID, error) {
	var catalog catalogWriter
	archs := r.origin.architectures(r.arch)
	add := func(b *pkginfo.Binary) error {
		if !slices.Contains(archs, b.Arch) {
			return nil
		}
		if err := r.admit(b); err != nil {
			return fmt.Errorf("package %.100q: %w", b.Name, err)
		}
		if catalog.add(b); catalog.memory() > MaxIndexMemory {
			return fmt.Errorf("its packages take more than %d bytes of memory", MaxIndexMemory)
		}
		return nil
	}
	for _, p := range parts {
		if err := r.readPart(ctx, p, add); err != nil {
			return "", err
		}
	}
	id, _, err := s.blobs.Put(ctx, catalog.reader())
	return id, err
}

// maxStatedSize keeps sums of sizes from overflowing. MaxPackageBytes holds when one is fetched.
const maxStatedSize = 1 << 40

// admit checks what an index says of a package, and scopes its digest.
func (r *reading) admit(b *pkginfo.Binary) error {
	if err := checkName(b.Name); err != nil {
		return err
	}
	if b.Size > maxStatedSize {
		return fmt.Errorf("its size is given as %d bytes", b.Size)
	}
	address, err := below(r.base, b.Location)
	if err == nil && (b.Digest != "" || r.origin.RepoType != "mdk") {
		err = checkDigest(b.Digest)
	}
	b.Digest = r.origin.scoped(b.Digest, address, b.Size)
	return err
}

// checkName refuses what cannot be a file's name in a build root or on a client.
func checkName(name string) error {
	const maxName = 200
	if len(name) > maxName || name == "" || name[0] == '.' || name[0] == '-' ||
		strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' || r == '/' || r == '\\' }) {
		return errors.New("that is not a package name")
	}
	return nil
}

func (r *reading) readPart(ctx context.Context, p part, add func(*pkginfo.Binary) error) error {
	file, err := p.open(ctx)
	if err != nil {
		return err
	}
	defer file.Close()
	text, err := compress.NewReader(file)
	if err != nil {
		return corrupt(p.address, err)
	}
	defer text.Close()
	for b, err := range p.parse(compress.LimitReader(text, MaxIndexText)) {
		if err == nil {
			err = add(&b)
		}
		if err != nil {
			return corrupt(p.address, err)
		}
	}
	return nil
}

// spool downloads the first of several names for one index that the mirror has. It goes through
// a file so that nothing is parsed before its checksum has been verified.
func (r *reading) spool(ctx context.Context, names []expected) (io.ReadCloser, error) {
	body, err := r.open(ctx, names[0], MaxIndexBytes)
	if outbound.IsNotFound(err) && len(names) > 1 {
		return r.spool(ctx, names[1:])
	}
	if err != nil {
		return nil, err
	}
	defer body.Close()
	file, err := os.CreateTemp("", "packhouse-index-")
	if err != nil {
		return nil, err
	}
	if err = os.Remove(file.Name()); err == nil {
		_, err = io.Copy(file, body)
	}
	if err == nil {
		_, err = file.Seek(0, io.SeekStart)
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}
