package buildroot

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/format/job"
)

// parallelDownloads is how many inputs one job fetches at a time.
const parallelDownloads = 8

func fileEntry(f job.File) string { return path.Join(fileShelf, f.SHA256) }

// download brings files into the cache, and holds them there for the build.
func (b *Build) download(ctx context.Context, files []job.File) error {
	start, usage := time.Now(), &b.Report.Usage
	var mu sync.Mutex
	announce := sync.OnceFunc(func() { b.log.title("Downloading") })
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelDownloads)
	for _, f := range files {
		group.Go(func() error {
			fetched := false
			e, err := b.cache.acquire(ctx, fileEntry(f), func() (int64, error) {
				if fetched = !b.cache.intact(f); !fetched {
					return f.Size, nil
				}
				announce()
				return f.Size, b.client.Fetch(ctx, f, func(r io.Reader) error { return b.cache.save(f, r) })
			})
			if err != nil {
				return fmt.Errorf("cannot download %s: %w", f.Name, err)
			}
			mu.Lock()
			defer mu.Unlock()
			b.held = append(b.held, e)
			if fetched {
				usage.DownloadFiles++
				usage.DownloadBytes += f.Size
			}
			return nil
		})
	}
	err := group.Wait()
	usage.DownloadMillis = time.Since(start).Milliseconds()
	if err == nil && usage.DownloadFiles > 0 {
		b.log.printf("%s, %s; %d more from the cache", count(usage.DownloadFiles, "file"), size(usage.DownloadBytes), len(files)-usage.DownloadFiles)
	}
	return err
}

// intact reports whether a file of an earlier run is as it should be. Checking on first use
// is what allows downloads to go without fsync.
func (c *cache) intact(f job.File) bool {
	r, err := os.Open(c.path(fileEntry(f)))
	if err != nil {
		return false
	}
	defer r.Close()
	return copyVerified(io.Discard, r, f) == nil
}

func (c *cache) save(f job.File, r io.Reader) error {
	name := c.path(scratchName())
	w, err := os.OpenFile(name, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	defer os.Remove(name)
	// A box reads packages as a stranger, whatever the umask.
	if err := errors.Join(copyVerified(w, r, f), w.Chmod(0o444), w.Close()); err != nil {
		return err
	}
	return os.Rename(name, c.path(fileEntry(f)))
}

func copyVerified(w io.Writer, r io.Reader, f job.File) error {
	hash := sha256.New()
	n, err := io.Copy(io.MultiWriter(w, hash), io.LimitReader(r, f.Size+1))
	switch sum := hex.EncodeToString(hash.Sum(nil)); {
	case err != nil:
		return err
	case n != f.Size:
		return fmt.Errorf("it does not have the %d bytes that the job states", f.Size)
	case sum != f.SHA256:
		return fmt.Errorf("its SHA-256 is %s, not %s", sum, f.SHA256)
	}
	return nil
}

func size(bytes int64) string { return humanize.IBytes(uint64(max(bytes, 0))) }

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
