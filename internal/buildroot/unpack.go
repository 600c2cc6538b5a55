package buildroot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/format/job"
)

// What is in this file runs inside the box of a first layer. There the root is "/", so links
// mean what they will mean to the package manager, and no path leads out.

const (
	// stageDir holds the content of files until they are put in place.
	stageDir = "/.unpacking"
	// maxLinkDepth bounds the links that one directory is reached through.
	maxLinkDepth = 40
)

// unneeded is what the package manager runs without. It installs these files itself.
var unneeded = []string{"/usr/share/doc/", "/usr/share/info/", "/usr/share/locale/", "/usr/share/man/", "/dev/", "/proc/", "/sys/"}

// member is a file of a package.
type member struct {
	path string
	mode fs.FileMode
	// link is the target of a symbolic link or, where mode is regular, of a hard link.
	link    string
	modTime time.Time
	// staged is where the content of a regular file waits.
	staged string
}

type visitor func(m member, content io.Reader) error

// unpack puts the files of the preinstalled packages into the root, all owned by its superuser.
// Packages are decompressed in parallel and placed in order, so the result is always the same.
func unpack(ctx context.Context, m manager, packages []job.Package) error {
	packages = slices.DeleteFunc(slices.Clone(packages), func(p job.Package) bool { return !p.Preinstall })
	if len(packages) == 0 {
		return errors.New("no package is preinstalled: name the package manager in the configuration's Preinstall line")
	}
	staged := make([][]member, len(packages))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, p := range packages {
		group.Go(func() (err error) {
			if staged[i], err = stage(ctx, m, p, fmt.Sprint(stageDir, "/", i)); err != nil {
				return fmt.Errorf("%s: %w", p.Name, err)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	members := slices.Concat(staged...)
	members = append(members, m.links(members)...)
	// Links come first, from the top down, since files are placed through them.
	slices.SortStableFunc(members, func(a, b member) int { return cmp.Compare(a.rank(), b.rank()) })
	for _, member := range members {
		if err := member.place(); err != nil {
			return fmt.Errorf("cannot unpack %s: %w", member.path, err)
		}
	}
	return os.RemoveAll(stageDir)
}

func stage(ctx context.Context, m manager, p job.Package, dir string) (members []member, _ error) {
	f, err := os.Open(packagePath(p))
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	// Hard links can name a file that is itself unneeded.
	skipped := map[string]bool{}
	err = m.walk(f, func(file member, content io.Reader) error {
		file.path = path.Join("/", file.path)
		if file.mode.IsRegular() && file.link != "" {
			file.link = path.Join("/", file.link)
		}
		if file.path == "/" || skipped[file.link] || slices.ContainsFunc(unneeded, func(dir string) bool { return strings.HasPrefix(file.path, dir) }) {
			skipped[file.path] = true
			return ctx.Err()
		}
		if file.mode.IsRegular() && file.link == "" {
			file.staged = fmt.Sprint(dir, "/", len(members))
			if err := file.write(content); err != nil {
				return err
			}
		}
		members = append(members, file)
		return ctx.Err()
	})
	return members, err
}

func (m member) write(content io.Reader) error {
	f, err := os.OpenFile(m.staged, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(f, content)
	return errors.Join(err, f.Chmod(m.mode.Perm()), f.Close(), os.Chtimes(m.staged, m.modTime, m.modTime))
}

func (m member) rank() int {
	if m.mode.Type() == fs.ModeSymlink {
		return strings.Count(m.path, "/")
	}
	return syscall.PathMax
}

func (m member) place() error {
	if m.mode.IsDir() {
		return makeDir(m.path)
	}
	if err := makeDir(path.Dir(m.path)); err != nil {
		return err
	}
	var err error
	switch {
	case m.staged != "":
		err = os.Rename(m.staged, m.path)
	case m.mode.IsRegular():
		err = os.Link(m.link, m.path)
	case m.mode.Type() == fs.ModeSymlink:
		err = os.Symlink(m.link, m.path)
	}
	if errors.Is(err, fs.ErrExist) {
		return nil // it is for the package manager to judge a conflict
	}
	return err
}

// makeDir is os.MkdirAll that also makes what a dangling link points to.
func makeDir(dir string) error { return makeDirThrough(dir, maxLinkDepth) }

func makeDirThrough(dir string, links int) error {
	if info, err := os.Stat(dir); err == nil && info.IsDir() {
		return nil
	}
	// The path is not cleaned, as ".." after a link is the kernel's to resolve.
	parent, _ := path.Split(strings.TrimRight(dir, "/"))
	if err := makeDirThrough(parent, links); err != nil {
		return err
	}
	target, err := os.Readlink(strings.TrimRight(dir, "/"))
	switch {
	case err != nil:
		return os.MkdirAll(dir, 0o755)
	case links == 0:
		return &fs.PathError{Op: "mkdir", Path: dir, Err: syscall.ELOOP}
	case path.IsAbs(target):
		return makeDirThrough(target, links-1)
	}
	return makeDirThrough(parent+target, links-1)
}
