package buildroot

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/sys/unix"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/sandbox"
)

// maxListed is how many results the log names.
const maxListed = 200

// Result is a file that a build yielded.
type Result struct {
	// Name is the base name of Path, which is in the root.
	Name, Path string
	Size       int64
}

// Open returns the content of a result.
func (b *Build) Open(ctx context.Context, r Result) (*os.File, error) {
	_, files, err := openFunc.Call(ctx, b.box, r.Path)
	if err != nil {
		return nil, err
	}
	return files[0], nil
}

func (b *Build) listResults(ctx context.Context) (err error) {
	b.Results, _, err = listFunc.Call(ctx, b.box, search{Patterns: b.job.Script.Outputs, Limits: b.job.Limits})
	if err != nil {
		return b.blame(ctx, "cannot take the results", err)
	}
	b.log.title("Results: %s", count(len(b.Results), "file"))
	for _, r := range b.Results[:min(len(b.Results), maxListed)] {
		b.log.printf("%10s  %s", size(r.Size), oneLine(r.Name))
	}
	return nil
}

var openFunc = sandbox.Define("buildroot.open", func(_ context.Context, name string, _ []*os.File) (struct{}, []*os.File, error) {
	f, err := openRegular(name)
	if err != nil {
		return struct{}{}, nil, err
	}
	return struct{}{}, []*os.File{f}, nil
})

// search finds the results inside the box.
type search struct {
	Patterns []string
	Limits   job.Limits

	found map[string]Result
	bytes int64
}

var listFunc = sandbox.Define("buildroot.list", func(_ context.Context, s search, _ []*os.File) ([]Result, []*os.File, error) {
	s.found = map[string]Result{}
	for _, pattern := range s.Patterns {
		if err := s.match("/", strings.Split(pattern[1:], "/")); err != nil {
			return nil, nil, err
		}
	}
	return slices.SortedFunc(maps.Values(s.found), func(a, b Result) int { return strings.Compare(a.Name, b.Name) }), nil, nil
})

// match descends from dir by the parts of a pattern. It passes over links.
func (s *search) match(dir string, parts []string) error {
	f, err := openPlain(dir, unix.O_DIRECTORY)
	if err != nil {
		return err
	}
	entries, err := f.ReadDir(-1)
	f.Close()
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	for _, e := range entries {
		matches, _ := path.Match(parts[0], e.Name()) // the pattern has been validated
		switch {
		case err != nil:
			return err
		case matches && len(parts) > 1 && e.IsDir():
			err = s.match(path.Join(dir, e.Name()), parts[1:])
		case matches && len(parts) == 1 && e.Type().IsRegular():
			err = s.add(path.Join(dir, e.Name()))
		}
	}
	return err
}

func (s *search) add(file string) error {
	info, err := os.Lstat(file)
	if err != nil {
		return err
	}
	r := Result{Name: info.Name(), Path: file, Size: info.Size()}
	switch other, taken := s.found[r.Name]; {
	case other == r:
		return nil
	case taken:
		return fmt.Errorf("%s and %s have the same name", other.Path, r.Path)
	case !utf8.ValidString(file):
		return fmt.Errorf("the name %q is not UTF-8", file)
	case s.Limits.ResultFiles > 0 && len(s.found) == s.Limits.ResultFiles:
		return fmt.Errorf("they go over the limit of %s", count(s.Limits.ResultFiles, "file"))
	case s.Limits.ResultBytes > 0 && r.Size > s.Limits.ResultBytes-s.bytes:
		return errors.New("they go over the limit of " + size(s.Limits.ResultBytes))
	}
	s.found[r.Name] = r
	s.bytes += r.Size
	return nil
}
