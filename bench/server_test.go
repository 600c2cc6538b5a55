//go:build bench

// Package bench measures Packhouse beside its peers. "make bench" runs it.
package bench

import (
	"fmt"
	"log/slog"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/source"
)

const benchProject = "bench"

// subject is the server under measurement, with one project.
type subject struct {
	*server.Server
	b       *testing.B
	options server.Options
}

func newSubject(b *testing.B, options server.Options) *subject {
	options.Data, options.Log = b.TempDir(), slog.New(slog.NewTextHandler(b.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	s := &subject{b: b, options: options}
	s.open()
	b.Cleanup(func() { s.check(s.Close()) })
	return s
}

func (s *subject) open() {
	var err error
	s.Server, err = server.Open(s.b.Context(), s.options)
	s.check(err)
}

func (s *subject) check(err error) {
	s.b.Helper()
	check(s.b, err)
}

// setUp gives the project some flags, and the repository "main" with some paths.
func (s *subject) setUp(flags, paths string) {
	s.putProject(benchProject, flags+`<repository name="main">`+paths+`<arch>x86_64</arch></repository>`)
}

func (s *subject) putProject(name, inner string) {
	meta, err := obsxml.ParseProject(fmt.Appendf(nil, `<project name=%q><title/><description/>%s</project>`, name, inner))
	s.check(err)
	_, err = s.Projects.PutMeta(s.b.Context(), account.System, meta, project.Edit{})
	s.check(err)
}

func (s *subject) commit(name string, files map[string]string) {
	folder := fstest.MapFS{}
	for file, content := range files {
		folder[file] = &fstest.MapFile{Data: []byte(content)}
	}
	_, err := s.Sources.CommitFolder(s.b.Context(), account.System, source.Target{Project: benchProject, Package: name}, folder)
	s.check(err)
}

// await returns once the project is planned and in none of those states. It gives the status of one package.
func (s *subject) await(name string, busy ...string) build.Status {
	for {
		results, changed, err := s.Builds.Results(s.b.Context(), account.System, benchProject, build.Query{Filter: build.Filter{Packages: []string{name}}})
		s.check(err)
		if r := results[0]; !r.Dirty && !slices.Contains(busy, r.Code) {
			return r.Statuses[0]
		}
		<-changed
	}
}
