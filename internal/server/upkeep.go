package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/seal"
	"github.com/packhouse-build/packhouse/internal/upkeep"
)

// UpkeepOptions say how long things are kept.
type UpkeepOptions struct {
	// CollectEvery, if set, is how often the servers collect garbage.
	CollectEvery time.Duration
	// Retention is upkeep.DefaultRetention if zero.
	Retention upkeep.Retention
}

func (s *Server) masterKey(ctx context.Context, o Options) (*seal.Master, error) {
	return seal.Start(ctx, s.DB, o.Data)
}

func (s *Server) connectUpkeep(o Options, p parts) error {
	in, keep := &upkeep.Instance{DB: s.DB, Blobs: p.blobs, Data: o.Data}, cmp.Or(o.Retention, upkeep.DefaultRetention)
	if metered, ok := p.blobs.(meteredStore); ok {
		in.Blobs = metered.Store // which may be an upkeep.Tidier
	}
	// A task that was due at the last stop needs its handler, so one that is off is merely never due.
	in.Schedule(cmp.Or(o.CollectEvery, upkeep.Forever), keep, o.Log)
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	defer cancel()
	return in.Enroll(ctx, keep)
}

// location returns the database as db.Open takes it.
func (s Storage) location() (string, error) {
	if s.Database != "" && !strings.HasPrefix(s.Database, "postgres://") && !strings.HasPrefix(s.Database, "postgresql://") {
		return "", errors.New("the database's URL must begin with postgres://")
	}
	return cmp.Or(s.Database, s.SQLiteFile()), nil
}

// OpenExisting is OpenDatabase, but neither makes a database nor upgrades it.
func (s Storage) OpenExisting(ctx context.Context, log *slog.Logger) (*db.DB, error) {
	location, err := s.location()
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(location); err != nil && s.Database == "" {
		return nil, fmt.Errorf("%s holds no Packhouse; name the server's with --data or --database", s.Data)
	}
	return db.OpenCurrent(ctx, location, log)
}

// OpenInstance opens all of the storage, beside a running server too. The caller closes its DB.
func (s Storage) OpenInstance(ctx context.Context, log *slog.Logger) (*upkeep.Instance, error) {
	d, err := s.OpenExisting(ctx, log)
	if err != nil {
		return nil, err
	}
	blobs, err := s.OpenBlobs(ctx)
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return &upkeep.Instance{DB: d, Blobs: blobs, Data: s.Data}, nil
}

// OpenArchive opens the backups at location. Only with create may that be a new directory.
func (s Storage) OpenArchive(ctx context.Context, location string, create bool) (*upkeep.Archive, error) {
	return upkeep.OpenArchive(ctx, location, filepath.Join(s.Data, "spool"), create)
}

// CheckOwner refuses to let root write files into another user's data directory, whose server could not read them.
func (s Storage) CheckOwner() error {
	if info, err := os.Stat(s.Data); err == nil && os.Geteuid() == 0 && (s.Database == "" || !strings.HasPrefix(s.Blobs, "s3://")) {
		if uid := info.Sys().(*syscall.Stat_t).Uid; uid != 0 {
			return fmt.Errorf("run this as the owner of %s (user %d), who could not read what root writes there", s.Data, uid)
		}
	}
	return nil
}

// InUse reports whether a server is running on the storage that d belongs to.
func (s Storage) InUse(d *db.DB) (bool, error) {
	if d.Shared() {
		n, err := d.Servers()
		return n > 1, err
	}
	lock, taken := lockDir(s.Data)
	if taken == nil {
		return false, lock.Close()
	}
	return true, nil
}

// Restore fills the storage, which must be empty, from a backup. No server starts on it meanwhile.
func (s Storage) Restore(ctx context.Context, from *upkeep.Archive, b *upkeep.Backup, o upkeep.RestoreOptions, log *slog.Logger, p upkeep.Progress) (r upkeep.Restored, err error) {
	to := upkeep.Target{Log: log, Progress: p}
	if to.Database, err = s.location(); err != nil {
		return r, err
	}
	lock, err := lockDir(s.Data)
	if err != nil {
		return r, err
	}
	defer lock.Close()
	if to.Blobs, err = s.OpenBlobs(ctx); err != nil {
		return r, err
	}
	return from.Restore(ctx, b, to, o)
}
