package changes_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

func compressed(data []byte) []byte {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, _ = z.Write(data)
	_ = z.Close()
	return b.Bytes()
}

// tarball takes names and contents in turn.
func tarball(top string, files ...string) string {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for file := range slices.Chunk(files, 2) {
		_ = w.WriteHeader(&tar.Header{Name: top + "/" + file[0], Size: int64(len(file[1])), Mode: 0o644})
		_, _ = w.Write([]byte(file[1]))
	}
	_ = w.Close()
	return string(compressed(b.Bytes()))
}

func TestPages(t *testing.T) {
	s := site.New(t)
	s.Commit("alice", "home:alice/plum", "plum.spec", "Name: plum\nVersion: 1\n", "plum-1.tar.gz", tarball("plum-1", "src/main.c", "int old;\n", "README", "same\n"))
	s.Must("alice", "DELETE /source/home:alice/plum/plum-1.tar.gz?rev=upload", "")
	s.Commit("alice", "home:alice/plum", "plum.spec", "Name: plum\nVersion: 2\n", "plum.changes", "- Fix CVE-2024-3094 <script>\n",
		"plum-2.tar.gz", tarball("plum-2", "src/main.c", "int fresh;\n", "README", "same\n"))
	const rdiff = "/package/rdiff/home:alice/plum"

	t.Run("revisions", func(t *testing.T) {
		v := webtest.Visit(t, s.For(t), "")
		list := v.Open("/package/revisions/home:alice/plum")
		diff := list.Click("Changes of revision 2").WantNone("README").
			Want("4 files differ +3 −2", "plum-1.tar.gz → plum-2.tar.gz", "plum-2.tar.gz/src/main.c", "int fresh;", "Issues mentioned: CVE-2024-3094 added")
		site.WantAll(t, diff.HTML, "Version: <mark>2</mark>", "3094 &lt;script&gt;")
		site.WantAll(t, diff.Click("Download the diff").HTML, "-Version: 1\n+Version: 2\n")
		list.Form("Compare").Set("orev", "2").Set("rev", "1").Send().Want("From revision 2 to revision 1", "plum.changes deleted")
		member := v.Open(rdiff + "?file=plum-2.tar.gz/src/main.c").Want("int old;").WantNone("plum.spec")
		site.WantAll(t, member.Click("Download the diff").HTML, "-int old;\n+int fresh;\n")
		v.Try(rdiff + "?file=absent").WantStatus(http.StatusNotFound)
		v.Try(rdiff + "?rev=9").WantStatus(http.StatusNotFound)
	})

	t.Run("paging", func(t *testing.T) {
		s := s.For(t)
		s.Package("alice", "home:alice/fig", "")
		v := webtest.Visit(t, s, "alice")
		v.Open("/package/revisions/home:alice/fig").Want("Nothing has been committed")
		for i := range 52 {
			s.Must("alice", fmt.Sprint("PUT /source/home:alice/fig/count?comment=step", i+1, "done"), fmt.Sprint(i))
		}
		v.Open("/package/revisions/home:alice/fig").Want("step52done", "step3done", "1 to 50 of 52").WantNone("step2done").Click("Next →").Want("step2done", "step1done")
	})

	t.Run("link", func(t *testing.T) {
		s := s.For(t)
		s.Commit("alice", "home:alice/pear", "a", "one\n", "b", "one\n")
		s.Must("bob", "POST /source/home:alice/pear?cmd=branch&target_project=home:bob", "")
		s.Must("bob", "PUT /source/home:bob/pear/a?keeplink=1", "mine\n")
		s.Commit("alice", "home:alice/pear", "b", "theirs\n")
		list := webtest.Visit(t, s, "").Open("/package/revisions/home:bob/pear")
		list.Click("Compare with the link's target").Want("1 file differs", "mine").WantNone("theirs", "_link")
		s.Commit("alice", "home:alice/pear", "a", "conflict\n")
		list.Click("Changes of revision 2").Want("1 file differs", "mine").WantNone("conflict", "_link")
		list.Click("Compare with the link's target").Want("A link cannot be expanded", "_link")
	})

	t.Run("bounds", func(t *testing.T) {
		s := s.For(t)
		random, line := rand.NewChaCha8([32]byte{}), make([]byte, 39)
		var text strings.Builder
		for range 5000 {
			_, _ = random.Read(line)
			text.WriteString(base64.StdEncoding.EncodeToString(line) + "\n")
		}
		var members []string
		for i := range 120 {
			members = append(members, fmt.Sprintf("m%03d", i), text.String()[i*53*30:(i+1)*53*30])
		}
		s.Commit("alice", "home:alice/big", "big.tar.gz", tarball("big", "gone", "x\n"))
		s.Commit("alice", "home:alice/big", "big.tar.gz", tarball("big", members...), "long", text.String()+strings.Repeat("x", 5000)+"end\n")
		first := webtest.Visit(t, s, "").Open("/package/rdiff/home:alice/big").Want("123 files differ", "4,702 more lines")
		long := first.Click("Show the whole diff of this file").Want("of 5,002")
		for _, page := range []*webtest.Page{first, long} {
			if n := len(compressed([]byte(page.HTML))); n > 150_000 {
				t.Errorf("%s weighs %d bytes", page.URL, n)
			}
		}
		first.Click("Next →").Want("big.tar.gz/m119")
		last := long.Click("Next →").Click("Next →").Want("to 5,002 of 5,002", "which the download has").WantNone("xend")
		site.WantAll(t, last.Click("Download the diff").HTML, "xend")
	})

	t.Run("protection", func(t *testing.T) {
		s := s.For(t)
		s.Project("Admin", "secret", `<access><disable/></access>`)
		s.Project("Admin", "closed", `<sourceaccess><disable/></sourceaccess>`)
		v := webtest.Visit(t, s, "bob")
		for name, status := range map[string]int{"secret": http.StatusNotFound, "closed": http.StatusForbidden} {
			s.Commit("Admin", name+"/plum", "plum.spec", "classified\n")
			for _, address := range []string{"/package/revisions/" + name + "/plum", "/package/rdiff/" + name + "/plum", rdiff + "?oproject=" + name, rdiff + "?raw=1&oproject=" + name} {
				v.Try(address).WantStatus(status).WantNone("classified")
			}
		}
	})
}
