package upkeep

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/blob/s3"
	"github.com/packhouse-build/packhouse/internal/db"
)

// Archive holds the backups of one instance. It is two blob stores, so that nothing in it is ever
// changed or seen in part, and all of it can be verified.
type Archive struct {
	location string
	// content has the instance's blobs and the chunks of its tables, and catalog one Backup each.
	content, catalog blob.Store
}

const contentDir, catalogDir = "blobs", "backups"

// OpenArchive opens a directory or an s3:// URL. Only with create may it be a new directory. spool
// is that of s3.Open.
func OpenArchive(ctx context.Context, location, spool string, create bool) (_ *Archive, err error) {
	a := &Archive{location: location}
	if u, err := url.Parse(location); err == nil && u.Scheme == "s3" {
		if a.content, err = s3.Open(ctx, location, spool); err != nil {
			return nil, err
		}
		a.catalog, err = s3.Open(ctx, u.JoinPath(catalogDir).String(), spool)
		return a, err
	}
	dir := strings.TrimPrefix(location, "file://")
	if strings.Contains(dir, "://") || dir == "" {
		return nil, fmt.Errorf("backups are in a directory or at s3://BUCKET, not at %q", location)
	}
	entries, err := os.ReadDir(dir)
	if err != nil && (!create || !errors.Is(err, fs.ErrNotExist)) {
		return nil, err
	}
	if !slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == catalogDir }) {
		if !create {
			return nil, fmt.Errorf("%s holds no backup", location)
		}
		if slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() != "lost+found" }) {
			return nil, fmt.Errorf("%s is not empty, and holds no backups", location)
		}
	}
	if a.catalog, err = blob.OpenDir(filepath.Join(dir, catalogDir)); err != nil {
		return nil, err
	}
	a.content, err = blob.OpenDir(filepath.Join(dir, contentDir))
	return a, err
}

// layout is the version of an archive's own format. Releases must go on reading each.
const layout = 1

// Summary tells of one backup.
type Summary struct {
	// Name is its time and the beginning of its hash, and so is not stored.
	Name string    `json:"name,omitempty"`
	Time time.Time `json:"time"`
	// Format is that of its tables.
	Format int64 `json:"format"`
	// Keys are the fingerprints of the master keys that its secrets need.
	Keys  []string `json:"master_keys"`
	Rows  int64    `json:"rows"`
	Blobs int64    `json:"blobs"`
	Bytes int64    `json:"bytes"`
	// Lost counts the blobs that were already missing or damaged when it was made.
	Lost int `json:"lost,omitempty"`
}

// Backup is one state of an instance. It is stored last, so only a complete one is ever seen.
type Backup struct {
	Layout int `json:"layout"`
	Summary
	Instance string        `json:"instance"`
	Tables   []storedTable `json:"tables"`
	// Content lists its blobs, in the manner of a table.
	Content storedTable `json:"content"`

	id blob.ID
}

var contentTable = db.Table{Name: "content", Fields: []db.Field{{Name: "blob", Type: db.TypeText}, {Name: "size", Type: db.TypeInteger}}}

func (b *Backup) identify(id blob.ID) {
	b.id, b.Name = id, fmt.Sprintf("%s-%.6s", b.Time.UTC().Format("20060102-150405"), id)
}

// ErrUnreadable is in the chain when a backup's own record is damaged, or of a later release.
var ErrUnreadable = errors.New("a backup cannot be read")

// Backups returns them all, the oldest first. With ErrUnreadable, it returns the others.
func (a *Archive) Backups(ctx context.Context) (all []*Backup, err error) {
	var unreadable error
	err = a.catalog.Walk(ctx, func(i blob.Info) error {
		b := &Backup{}
		text, err := readVerified(ctx, a.catalog, i.ID)
		if _, flawed := errors.AsType[flaw](err); err != nil && !flawed {
			return err
		}
		if err == nil {
			err = json.Unmarshal(text, b)
		}
		if b.Layout > layout {
			err = errors.New("a newer Packhouse has written it")
		} else if err == nil && b.Layout < 1 {
			err = errors.New("it is no backup")
		}
		if err != nil {
			unreadable = errors.Join(unreadable, fmt.Errorf("%w: %s in %s: %w", ErrUnreadable, i.ID, a.location, err))
		} else {
			b.identify(i.ID)
			all = append(all, b)
		}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("list the backups in %s: %w", a.location, err)
	}
	slices.SortFunc(all, func(a, b *Backup) int { return a.Time.Compare(b.Time) })
	return all, unreadable
}

// Find returns the latest backup whose name begins so.
func (a *Archive) Find(ctx context.Context, name string) (*Backup, error) {
	all, err := a.Backups(ctx)
	if errors.Is(err, ErrUnreadable) && name == "" {
		return nil, fmt.Errorf("%w; it may be the latest, so name the one that is wanted", err)
	}
	for _, b := range slices.Backward(all) {
		if strings.HasPrefix(b.Name, name) {
			return b, nil
		}
	}
	switch {
	case err != nil:
		return nil, err
	case len(all) == 0:
		return nil, fmt.Errorf("%s holds no finished backup", a.location)
	}
	return nil, fmt.Errorf("%s holds no backup named %q; the latest is %s", a.location, name, all[len(all)-1].Name)
}

// contentOf returns the blobs of b's instance.
func (a *Archive) contentOf(ctx context.Context, b *Backup) (census, error) {
	all := census{}
	for row, err := range b.Content.read(ctx, a.content) {
		if err != nil {
			return nil, err
		}
		if len(row) != len(contentTable.Fields) {
			return nil, fmt.Errorf("backup %s has no list of blobs", b.Name)
		}
		id, _ := row[0].(string)
		size, _ := row[1].(int64)
		if !blob.ID(id).Valid() {
			return nil, fmt.Errorf("backup %s lists %.80q as a blob", b.Name, id)
		}
		all[sumOf(blob.ID(id))] = entry{size: size, named: true}
	}
	return all, nil
}
