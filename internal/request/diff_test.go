package request_test

import (
	"archive/tar"
	"compress/gzip"
	"errors"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/request"
)

func TestDiff(t *testing.T) {
	s := newScene(t, site.New(t))
	s.Commit("alice", "stable/old", "a", "farewell\n")
	submit := func() int64 {
		return ids(s.Must("bob", "POST /request?cmd=create&addrevision=1", document(submitHello, action("delete", "", "stable/old"),
			action("add_role", "", "stable", `<person name="bob" role="reader"/>`))))[0]
	}
	first := submit()
	s.Commit("bob", "home:bob/hello", "greeting", "hi\n", "hello.changes", "- Mend CVE-2020-1234\n")
	second := submit()
	site.WantAll(t, s.do("carol", first, "diff"), "-hello\n+hullo\n", "deleted files:\n--- a\n")
	site.WantAll(t, s.do("carol", second, "diff&view=xml&withissues=1"), `<action type="add_role">`, `<file state="added">`, `label="CVE-2020-1234"`)

	s.Refused("carol", command(second, "diff&diff_to_superseded=1"), "", 404, "not superseded")
	s.do("bob", first, to(request.StateSuperseded)+"&superseded_by=2")
	site.WantAll(t, s.do("carol", second, "diff&diff_to_superseded=1"), "-hullo\n+hi\n")

	s.do("alice", second, accept)
	s.Must("bob", "DELETE /source/home:bob/hello", "")
	s.Commit("alice", "stable/hello", "greeting", "later\n")
	site.WantAll(t, s.do("carol", second, "diff"), "-hello\n+hi\n", "deleted files:\n--- a\n")
	site.WantAll(t, s.do("carol", second, "diff&diff_to_superseded=1"), "-hullo\n+hi\n")
}

func TestDiffAndAcceptNeedSourceAccess(t *testing.T) {
	s := newScene(t, site.New(t))
	const closed = `<sourceaccess><disable/></sourceaccess>`
	s.Project("Admin", "closed", byBob+closed)
	s.Commit("bob", "closed/hello", "greeting", "classified\n")
	out, in := s.create("bob", action("submit", "closed/hello", "stable")), s.create("alice", action("submit", "stable/hello", "closed"))
	gone := s.create("carol", action("delete", "", "closed/hello"))
	for _, line := range []string{command(out, "diff"), command(in, "diff&view=xml"), command(gone, "diff"), command(out, accept)} {
		s.Refused("alice", line, "", 403, "source_access_no_permission")
	}
	site.WantAll(t, s.do("bob", out, "diff"), "+classified")
	s.Refused("carol", "POST /request?cmd=create", document(action("submit", "closed/hello", "home:carol")), 403, "source_access_no_permission")

	// Whether a request changes anything would tell what the target holds.
	s.Commit("carol", "home:carol/guess", "greeting", "classified\n")
	s.create("carol", action("submit", "home:carol/guess", "closed/hello"))
}

// tarball returns a compressed archive of one file.
func tarball(s scene, name, content string) string {
	var out strings.Builder
	packer := gzip.NewWriter(&out)
	archive := tar.NewWriter(packer)
	s.Check(errors.Join(archive.AddFS(fstest.MapFS{name: {Data: []byte(content)}}), archive.Close(), packer.Close()))
	return out.String()
}

func TestOscShowsTarballsAndIssues(t *testing.T) {
	s := newScene(t, site.New(t))
	s.Commit("alice", "stable/hello", "hello-1.0.tar.gz", tarball(s, "hello-1.0/main.c", "int old;\n"))
	s.Commit("bob", "home:bob/hello", "hello-1.1.tar.gz", tarball(s, "hello-1.1/main.c", "int new;\n"), "hello.changes", "- Mend CVE-2020-1234\n")
	s.create("bob", submitHello)
	osc.Each(t, func(t *testing.T, v osc.Version) {
		site.WantAll(t, s.For(t).Osc(v, "alice").Run("request", "show", "-d", "1"), "main.c", "-int old;\n+int new;\n", "CVE-2020-1234")
	})
}
