package buildroot

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/sandbox"
)

// What is in this file runs inside the box of a build, while no command does.

// furniture is what the home directory has before the sources come.
type furniture struct {
	Dirs  []string
	Files map[string][]byte
}

var furnishFunc = sandbox.Define("buildroot.furnish", func(_ context.Context, f furniture, _ []*os.File) (none struct{}, _ []*os.File, _ error) {
	for _, dir := range f.Dirs {
		if err := os.MkdirAll(dir, 0o755); err != nil {
			return none, nil, err
		}
		for ; strings.HasPrefix(dir, job.Home); dir = path.Dir(dir) {
			if err := os.Lchown(dir, job.UID, job.UID); err != nil {
				return none, nil, err
			}
		}
	}
	for name, content := range f.Files {
		if err := writeOwned(name, bytes.NewReader(content)); err != nil {
			return none, nil, err
		}
	}
	return none, nil, nil
})

var copyFunc = sandbox.Define("buildroot.copy", func(_ context.Context, name string, files []*os.File) (struct{}, []*os.File, error) {
	return struct{}{}, nil, writeOwned(name, files[0])
})

func writeOwned(name string, content io.Reader) error {
	_ = os.Remove(name) // if that matters, the next call fails
	f, err := os.OpenFile(name, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o644)
	if err != nil {
		return err
	}
	_, err = io.Copy(f, content)
	return errors.Join(err, f.Chown(job.UID, job.UID), f.Close())
}

var errNotRegular = errors.New("not a regular file")

// openPlain opens a path in which no part is a link. It does not wait for a named pipe.
func openPlain(name string, flags uint64) (*os.File, error) {
	fd, err := unix.Openat2(unix.AT_FDCWD, name, &unix.OpenHow{
		Flags: flags | unix.O_RDONLY | unix.O_CLOEXEC | unix.O_NONBLOCK | unix.O_NOCTTY, Resolve: unix.RESOLVE_NO_SYMLINKS,
	})
	if errors.Is(err, unix.ELOOP) {
		err = errNotRegular
	}
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: err}
	}
	return os.NewFile(uintptr(fd), name), nil
}

func openRegular(name string) (*os.File, error) {
	f, err := openPlain(name, 0)
	if err != nil {
		return nil, err
	}
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		f.Close()
		return nil, &fs.PathError{Op: "open", Path: name, Err: errNotRegular}
	}
	return f, nil
}

func readRegular(name string, limit int64) ([]byte, error) {
	f, err := openRegular(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("%s is over the limit of %s", name, size(limit))
	}
	return data, err
}

var answerFunc = sandbox.Define("buildroot.answer", func(_ context.Context, name string, _ []*os.File) ([]byte, []*os.File, error) {
	data, err := readRegular(name, job.MaxAnswer)
	return data, nil, err
})

var usageFunc = sandbox.Define("buildroot.usage", func(_ context.Context, dirs []string, _ []*os.File) (total int64, _ []*os.File, _ error) {
	for _, dir := range dirs {
		total += sandbox.DiskUsage(dir)
	}
	return total, nil, nil
})
