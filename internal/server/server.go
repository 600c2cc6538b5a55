// Package server puts the services together into one Packhouse.
package server

import (
	"context"
	"crypto/rsa"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/api"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/blob/s3"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/distro"
	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/mirror"
	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/web"
)

// Storage says where the state is.
type Storage struct {
	// Data is a directory for the master key, and for whatever the others do not name.
	Data string
	// Database is a postgres:// URL, and Blobs a file:// or s3:// URL.
	Database, Blobs string
}

// OpenDatabase opens the database alone, which is safe beside a running server.
func (s Storage) OpenDatabase(ctx context.Context, log *slog.Logger) (*db.DB, error) {
	location, err := s.location()
	if err != nil {
		return nil, err
	}
	return db.Open(ctx, location, log)
}

// SQLiteFile returns where the database is unless Database names another.
func (s Storage) SQLiteFile() string { return filepath.Join(s.Data, "packhouse.db") }

// OpenBlobs opens the blob store alone, which is safe beside a running server.
func (s Storage) OpenBlobs(ctx context.Context) (blob.Store, error) {
	dir, ok := strings.CutPrefix(s.Blobs, "file://")
	switch {
	case s.Blobs == "":
		dir = filepath.Join(s.Data, "blobs")
	case strings.HasPrefix(s.Blobs, "s3://"):
		return s3.Open(ctx, s.Blobs, filepath.Join(s.Data, "spool"))
	case !ok || !filepath.IsAbs(dir):
		return nil, fmt.Errorf("the blob store must be written file:///DIR or s3://BUCKET, not %q", s.Blobs)
	}
	return blob.OpenDir(dir)
}

// Options configure a Server. Only Data and Log are required.
type Options struct {
	Storage
	LoginOptions
	GuardOptions
	UpkeepOptions
	Log     *slog.Logger
	Version string
	// URL is the address at which clients reach the server, if not the one that they ask for.
	URL string
	// Instance names the installation in DISTURLs and keys.
	Instance string
	// Registration, if set, replaces the stored policy, which at first is to allow.
	Registration account.Registration
	Distros      []distro.Distro
	// Proxies are the reverse proxies that say what address a client has.
	Proxies []netip.Prefix
	// Outbound opens internal addresses to the mirrors and webhooks that users configure.
	Outbound  []netip.Prefix
	Limits    job.Limits
	LeaseTime time.Duration
	// Outlets are the mail server and the broker, if any.
	Outlets notify.Outlets
	// HashKiB is that of account.Options.
	HashKiB uint32
	// NewSecret is that of sign.Options.
	NewSecret func() (*rsa.PrivateKey, error)
}

// Server is a running Packhouse, but for its listener.
type Server struct {
	edge.Services
	DB      *db.DB
	Mirrors *mirror.Service
	Handler http.Handler

	data string
	lock *os.File
}

// Open opens the storage, sets up the distributions, and starts the background tasks.
func Open(ctx context.Context, o Options) (_ *Server, err error) {
	s := &Server{Services: edge.Services{Log: o.Log, BaseURL: o.URL, Version: o.Version, Proxies: o.Proxies}, data: o.Data}
	if s.lock, err = lockDir(o.Data); err != nil {
		return nil, err
	}
	if s.DB, err = o.OpenDatabase(ctx, o.Log); err != nil {
		return nil, errors.Join(err, s.lock.Close())
	}
	if err = s.connect(ctx, o); err == nil {
		err = s.DB.StartTasks(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	s.Handler = s.insistOnTLS(o.HSTS, s.guard(o, web.New(s.Services, api.New(s.Services))))
	return s, nil
}

// Close stops the background tasks and closes the storage.
func (s *Server) Close() error {
	if s.Notifications != nil {
		s.Notifications.Close()
	}
	return errors.Join(s.DB.Close(), s.lock.Close())
}

// lockDir makes the data directory, and keeps other servers out of it until the file is closed.
func lockDir(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	lock, err := os.OpenFile(filepath.Join(dir, "lock"), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if err = syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		err = fmt.Errorf("another Packhouse is using %s", dir)
	}
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return lock, nil
}
