package blob

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// abandoned is the age at which a temporary file can only be the remains of a crash.
const abandoned = 24 * time.Hour

// Dir is a Store in a directory.
type Dir struct {
	root string
}

// OpenDir opens the store at root, creating it if need be.
func OpenDir(root string) (*Dir, error) {
	d := &Dir{root: root}
	if err := d.prepare(); err != nil {
		return nil, fmt.Errorf("open blob store: %w", err)
	}
	return d, nil
}

// prepare makes every directory once, so that Put has only one to sync.
func (d *Dir) prepare() error {
	if err := os.MkdirAll(d.tmp(), 0o700); err != nil {
		return err
	}
	for i := range 256 {
		if err := os.MkdirAll(filepath.Join(d.root, fmt.Sprintf("%02x", i)), 0o700); err != nil {
			return err
		}
	}
	left, err := os.ReadDir(d.tmp())
	if err != nil {
		return err
	}
	for _, entry := range left {
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > abandoned {
			_ = os.Remove(filepath.Join(d.tmp(), entry.Name()))
		}
	}
	return errors.Join(syncDir(d.root), syncDir(filepath.Dir(d.root)))
}

func (d *Dir) tmp() string       { return filepath.Join(d.root, "tmp") }
func (d *Dir) path(id ID) string { return filepath.Join(d.root, string(id[:2]), string(id)) }

// Put implements Store.
func (d *Dir) Put(_ context.Context, r io.Reader) (ID, int64, error) {
	f, err := os.CreateTemp(d.tmp(), "")
	if err != nil {
		return "", 0, fmt.Errorf("store blob: %w", err)
	}
	defer os.Remove(f.Name())
	defer f.Close()

	hash := sha256.New()
	size, err := io.Copy(io.MultiWriter(f, hash), r)
	if err != nil {
		return "", 0, err
	}
	id := ID(hex.EncodeToString(hash.Sum(nil)))
	if err := d.keep(f, id); err != nil {
		return "", 0, fmt.Errorf("store blob: %w", err)
	}
	return id, size, nil
}

func (d *Dir) keep(f *os.File, id ID) error {
	dir, err := d.lockShard(id, syscall.LOCK_SH)
	if err != nil {
		return err
	}
	defer dir.Close()
	// A file gets its name only after its content is synced, so one that has it is whole. It is
	// not taken for whole if its size has changed since: storing it again mends it.
	path, now := d.path(id), time.Now()
	old, missing := os.Stat(path)
	fresh, err := f.Stat()
	if err != nil {
		return err
	}
	if missing != nil || old.Size() != fresh.Size() || os.Chtimes(path, now, now) != nil {
		if err := errors.Join(os.Chtimes(f.Name(), now, now), f.Sync()); err != nil {
			return err
		}
		if err := os.Rename(f.Name(), path); err != nil {
			return err
		}
	}
	return dir.Sync()
}

// lockShard keeps Put and Remove apart until the directory is closed.
func (d *Dir) lockShard(id ID, how int) (*os.File, error) {
	dir, err := os.Open(filepath.Dir(d.path(id)))
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(dir.Fd()), how); err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	return dir, nil
}

// Remove implements Store.
func (d *Dir) Remove(_ context.Context, id ID, since time.Time) (bool, error) {
	if !id.Valid() {
		return false, nil
	}
	dir, err := d.lockShard(id, syscall.LOCK_EX)
	if err != nil {
		return false, err
	}
	defer dir.Close()
	switch info, err := os.Stat(d.path(id)); {
	case errors.Is(err, fs.ErrNotExist):
		return false, nil
	case err != nil || !info.ModTime().Before(since):
		return false, err
	}
	err = os.Remove(d.path(id))
	return err == nil, err
}

// Walk implements Store.
func (d *Dir) Walk(ctx context.Context, fn func(Info) error) error {
	for i := range 256 {
		shard := fmt.Sprintf("%02x", i)
		entries, err := os.ReadDir(filepath.Join(d.root, shard))
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		for _, entry := range entries {
			info, err := entry.Info()
			if id := ID(entry.Name()); err == nil && id.Valid() && string(id[:2]) == shard {
				err = fn(Info{id, info.Size(), info.ModTime()})
			} else if errors.Is(err, fs.ErrNotExist) {
				continue
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// Open implements Store.
func (d *Dir) Open(_ context.Context, id ID) (io.ReadSeekCloser, error) {
	if !id.Valid() {
		return nil, fmt.Errorf("%w: %q", ErrNotFound, id)
	}
	f, err := os.Open(d.path(id))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w: %s", ErrNotFound, id)
	}
	if err != nil {
		return nil, err
	}
	return f, nil
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}
