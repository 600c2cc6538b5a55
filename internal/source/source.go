// Package source keeps the files of packages, in numbered revisions.
//
// Content lies in the blob store under its SHA-256. MD5, which OBS's protocol speaks, is looked
// up only within one package and file name, so knowing a hash grants nothing.
package source

import (
	"context"
	"crypto/md5"
	"encoding/hex"
	"io"
	"slices"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Limits on sources.
const (
	// MaxFileSize bounds one file, in bytes.
	MaxFileSize int64 = 16 << 30
	// MaxFiles bounds the files of one revision.
	MaxFiles = 10000
)

// EmptyMD5 is the srcmd5 of no files.
const EmptyMD5 = "d41d8cd98f00b204e9800998ecf8427e"

// UnknownVersion is the version of sources without a readable recipe.
const UnknownVersion = "unknown"

// VersionFunc returns the upstream version of the recipe among files, or "" if it cannot tell.
// It runs outside any transaction, and pkg may be about to be created.
type VersionFunc func(ctx context.Context, projectID int64, pkg string, files []File) string

// Options are what the service works with.
type Options struct {
	DB       *db.DB
	Events   *event.Bus
	Blobs    blob.Store
	Projects *project.Service
	// Version may be nil, which makes every version unknown.
	Version VersionFunc
}

// Service is the source service.
type Service struct {
	db       *db.DB
	events   *event.Bus
	blobs    blob.Store
	projects *project.Service
	version  VersionFunc
	// limit holds an upload to its project's quota. It may be nil.
	limit func(ctx context.Context, project string, content io.Reader, store func(io.Reader) error) error
	// links holds parsed link files, which are shared: do not change them.
	links *lru.Cache[blob.ID, *obsxml.SourceLink]
	// foreseen holds the versions of commits that are about to be made.
	foreseen *lru.Cache[versionKey, string]
}

const cachedLinks = 4096

// New returns the service.
func New(o Options) *Service {
	s := &Service{db: o.DB, events: o.Events, blobs: o.Blobs, projects: o.Projects, version: o.Version}
	s.links, _ = lru.New[blob.ID, *obsxml.SourceLink](cachedLinks) // fails only for a size below 1
	s.foreseen, _ = lru.New[versionKey, string](foreseenVersions)
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e project.PackageCreated) error {
		if !e.Reused {
			return nil
		}
		// A package that takes a deleted one's name starts empty.
		for _, table := range []string{"source_heads", "source_links", "source_bases", "source_files", "source_uploads"} {
			if err := tx.Exec(ctx, `DELETE FROM `+table+` WHERE package = $1`, e.PackageID); err != nil {
				return err
			}
		}
		return nil
	})
	return s
}

// File is one file of a revision.
type File struct {
	Name string  `json:"name"`
	Size int64   `json:"size"`
	MD5  string  `json:"md5"`
	Blob blob.ID `json:"blob"`
	// Time is when the content was uploaded, in Unix seconds.
	Time int64 `json:"time"`
}

// Revision is one commit.
type Revision struct {
	// Rev counts from 1, and is 0 where there is no commit. It starts again when a deleted
	// package's name is created anew: tell sources apart by SrcMD5.
	Rev int64
	// VRev counts the commits of Version under the package's name, and never starts again.
	VRev    int64
	Version string
	SrcMD5  string
	// Time is in Unix seconds.
	Time          int64
	User, Comment string
	// Request is the one whose acceptance made it, or 0.
	Request int64
}

const revisionColumns = `r.rev, r.vrev, r.version, r.srcmd5, r.time, r.login, r.comment, r.request`

func (r *Revision) columns() []any {
	return []any{&r.Rev, &r.VRev, &r.Version, &r.SrcMD5, &r.Time, &r.User, &r.Comment, &r.Request}
}

// Committed is the event of a new revision.
type Committed struct {
	project.PackageChange
	Rev     int64  `json:"rev"`
	SrcMD5  string `json:"srcmd5"`
	Request int64  `json:"request,omitempty"`
}

// Kind implements event.Event.
func (Committed) Kind() string { return "package.commit" }

// SrcMD5 returns OBS's hash of a list of files, which is sorted by name.
func SrcMD5(files []File) string {
	h := md5.New()
	for _, f := range files {
		_, _ = io.WriteString(h, f.MD5+"  "+f.Name+"\n")
	}
	return hex.EncodeToString(h.Sum(nil))
}

// Find returns the file of that name among files, which are sorted by name.
func Find(files []File, name string) (File, bool) {
	if i, ok := slices.BinarySearchFunc(files, File{Name: name}, byName); ok {
		return files[i], true
	}
	return File{}, false
}

func byName(a, b File) int { return strings.Compare(a.Name, b.Name) }

// with returns files, which are sorted by name, with more added or put in the place of their namesakes.
func with(files []File, more ...File) []File {
	all := slices.Concat(more, files)
	slices.SortStableFunc(all, byName)
	return slices.CompactFunc(all, func(a, b File) bool { return a.Name == b.Name })
}

// without returns files but for the one of that name.
func without(files []File, name string) []File {
	return slices.DeleteFunc(slices.Clone(files), func(f File) bool { return f.Name == name })
}

func sameFiles(a, b []File) bool {
	return slices.EqualFunc(a, b, func(a, b File) bool { return a.Name == b.Name && a.Blob == b.Blob })
}

func isMD5(s string) bool {
	return len(s) == 2*md5.Size && strings.Trim(s, "0123456789abcdef") == ""
}
