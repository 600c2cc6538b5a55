package packages_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

// visitors are nobody, and the users of a site.
type visitors struct{ nobody, alice, bob *webtest.Visitor }

func TestPackages(t *testing.T) {
	t.Parallel()
	shared := site.New(t)
	for name, test := range map[string]func(*testing.T, *site.Site, visitors){
		"details": testDetails, "view": testView, "edit": testEdit, "line ends": testLineEnds, "upload": testUpload,
		"branch": testBranch, "link": testLink, "protection": testProtection,
	} {
		t.Run(name, func(t *testing.T) {
			s := shared.For(t)
			test(t, s, visitors{webtest.Visit(t, s, ""), webtest.Visit(t, s, "alice"), webtest.Visit(t, s, "bob")})
		})
	}
}

func testDetails(t *testing.T, s *site.Site, v visitors) {
	fill := func(name string) *webtest.Form {
		return v.alice.Open("/package/new/home:alice").Form("Create package").Set("name", name).Set("title", "<A> fig").Set("description", "It is **sweet**")
	}
	site.WantExactly(t, fill("no name").Refused("no name").Form("Create package").Value("description"), "It is **sweet**")
	made := fill("fig").Set("unpublished", "on").Send().Want("<A> fig", "There are no files yet", "osc -A "+s.URL+" checkout home:alice fig")
	site.WantAll(t, made.HTML, "<strong>sweet</strong>")
	fill("fig").Refused("exists")
	v.bob.Open("/package/new/home:alice").Want("Only the project's maintainers")
	v.bob.Post("/package/new/home:alice", "name", "bobs").WantStatus(http.StatusForbidden)

	s.Package("alice", "home:alice/figdev", "")
	details := func() *webtest.Page { return v.alice.Open("/package/edit/home:alice/fig") }
	details().Form("Save").Set("devel_package", "figdev").Refused("needs its project").Form("Save").Set("devel_project", "home:alice").Set("title", "Ripe").
		Send().Want("Ripe", "Developed in", "home:alice / figdev")
	site.WantAll(t, s.Get("alice", "/source/home:alice/fig/_meta"), "<publish>")
	for _, action := range []string{"edit", "lock", "unlock", "delete"} {
		v.bob.Post("/package/"+action+"/home:alice/fig", "comment", "mine").WantStatus(http.StatusForbidden)
	}

	details().Form("Lock the package").Send().Want("locked").WantNone("Upload files")
	details().Form("Unlock the package").Set("comment", "to go on").Send().Want("unlocked", "Upload files")

	refused := v.alice.Open("/package/edit/home:alice/figdev").Form("Delete the package").Refused("home:alice/fig")
	site.WantExactly(t, refused.Form("Delete the package").Set("force", "on").Try().URL.Path, "/project/show/home:alice")
	v.alice.Try("/package/show/home:alice/figdev").WantStatus(http.StatusNotFound)
}

func testView(t *testing.T, s *site.Site, v visitors) {
	const odd = `a <b> #?%.html`
	var long strings.Builder
	for n := 1; n <= 4500; n++ {
		fmt.Fprintf(&long, "row %d.\n", n)
	}
	s.Commit("alice", "home:alice/pear", "pear.spec", "Name: pear\n%build\n", odd, "<script>alert(1)</script>", "long", long.String(), "bin", "\x00\x01", "latin", "caf\xe9\n")
	more := []string{"pear.spec", "Name: pear\n%build\nmake\n"}
	for n := range 100 {
		more = append(more, fmt.Sprintf("z%03d", n), "")
	}
	s.Commit("alice", "home:alice/pear", more...)

	shown := v.nobody.Open("/package/show/home:alice/pear").Want("Revision 2", "1 to 100 of 105").WantNone("z099", "Upload files", "New file")
	shown.Click("Next →").Want("z099")
	spec := shown.Click("pear.spec").Want("3 lines").WantNone("Delete this file")
	site.WantAll(t, spec.HTML, `<span class="sy-key">%build</span>`, `id="L3"`)
	spec.Click("Blame").Want("r1 alice", "r2 alice")
	earlier := v.alice.Open("/package/show/home:alice/pear?rev=1").Want("revision 1 of 2", "checkout -r 1").WantNone("Upload files")
	earlier.Click("pear.spec").Want("2 lines").WantNone("edit_file")
	v.nobody.Try("/package/show/home:alice/pear?rev=9").WantStatus(http.StatusNotFound)
	v.nobody.Try("/package/view_file/home:alice/pear/none").WantStatus(http.StatusNotFound)

	raw := shown.Click(odd).Want("<script>alert(1)</script>").WantNone("<script>alert(1)</script></").Click("Download")
	site.WantExactly(t, raw.HTML, "<script>alert(1)</script>")
	site.WantAll(t, fmt.Sprint(raw.Header), "application/octet-stream", "attachment", "sandbox", "nosniff")

	second := shown.Click("long").WantNone("row 2001.").Click("Next →").Want("Lines 2,001 to 4,000 of 4,500", "row 2001.")
	second.Click("2345").Want("row 2345.")
	shown.Click("bin").Want("binary")
	shown.Click("latin").Want("not UTF-8")
	v.alice.Open("/package/edit_file/home:alice/pear/latin").Want("Only UTF-8")
}

func testEdit(t *testing.T, s *site.Site, v visitors) {
	const path = "/source/home:alice/plum/"
	s.Commit("alice", "home:alice/plum", "other", "1")
	add := func(name string) *webtest.Form {
		return v.alice.Open("/package/show/home:alice/plum").Click("New file").Form("Commit").Set("name", name).Set("content", "\none\n")
	}
	site.WantExactly(t, add("other").Refused("already").Form("Commit").Value("content"), "\none\n")
	add("a/b").Refused("slash")
	file := add("notes").Send().Want("Revision 2 is committed")
	file.Click("Edit").Form("Commit").Send().Want("Nothing has changed")

	// A commit to another file is kept, and one to the same file is not overwritten unseen.
	form := file.Click("Edit").Form("Commit").Set("content", "two\n").Set("comment", "Count on")
	s.Commit("alice", "home:alice/plum", "other", "2")
	form.Send()
	site.WantExactly(t, s.Get("alice", path+"other")+s.Get("alice", path+"notes"), "2two\n")
	site.WantAll(t, s.Get("alice", path+"_history"), "Count on")
	form, stale := file.Click("Edit").Form("Commit").Set("content", "mine\n"), v.alice.Open(file.URL.Path)
	s.Commit("alice", "home:alice/plum", "notes", "theirs\n")
	again := form.Refused("meanwhile", "-theirs", "+mine").Form("Commit").Refused("meanwhile")
	stale.Form("Delete the file").Refused("meanwhile")
	site.WantExactly(t, s.Get("alice", path+"notes"), "theirs\n")
	theirs := v.alice.Open(file.URL.Path).Form("Delete the file").Value("was")
	again.Form("Commit").Set("over", theirs).Send()
	site.WantExactly(t, s.Get("alice", path+"notes"), "mine\n")

	v.bob.Open("/package/edit_file/home:alice/plum/notes").Want("Branch it")
	v.bob.Post("/package/add_file/home:alice/plum", "name", "bobs").WantStatus(http.StatusForbidden)
	v.bob.Post("/package/delete_file/home:alice/plum/notes").WantStatus(http.StatusForbidden)
	v.alice.Open(file.URL.Path).Form("Delete the file").Send().Want("other")
	s.Refused("alice", "GET "+path+"notes", "", http.StatusNotFound)
}

func testLineEnds(t *testing.T, s *site.Site, v visitors) {
	for _, c := range []struct{ before, from, to, after string }{
		{"a\nb\n", "b", "x\ny", "a\nx\ny\n"},
		{"\ufeffa\r\nb\r\nc", "b", "x\ny", "\ufeffa\r\nx\r\ny\r\nc"},
		{"@@\n a\r\n-b\r\n+c\r\n@@\n d\n e\n", "+c", "+x", "@@\n a\r\n-b\r\n+x\r\n@@\n d\n e\n"},
		{"\r\na\rb\r\nc", "c", "c\nd", "\r\na\rb\r\nc\r\nd"},
	} {
		s.Commit("alice", "home:alice/lime", "text", c.before)
		form := v.alice.Open("/package/edit_file/home:alice/lime/text").Form("Commit")
		form.Set("content", strings.Replace(form.Value("content"), c.from, c.to, 1)).Send()
		if got := s.Get("alice", "/source/home:alice/lime/text"); got != c.after {
			t.Errorf("%q became %q, want %q", c.before, got, c.after)
		}
	}
}

func testUpload(t *testing.T, s *site.Site, v visitors) {
	s.Commit("alice", "home:alice/date", "a", "old", "kept", "")
	form := func() *webtest.Form {
		return v.alice.Open("/package/show/home:alice/date").Form("Upload").Set("comment", "Two files")
	}
	form().Refused("at least one file")
	site.WantExactly(t, form().Attach("files", "a", "1").Attach("files", ".hidden", "2").Refused("dot").Form("Upload").Value("comment"), "Two files")
	form().Attach("files", "a", "1").Attach("files", "a", "2").Refused("twice")
	send := func(who *webtest.Visitor, end string) *webtest.Page {
		r := who.Request(http.MethodPost, "/package/upload/home:alice/date", strings.NewReader("--x\r\nContent-Disposition: form-data; name=files; filename=a\r\n\r\nhalf"+end))
		r.Header.Set("Content-Type", "multipart/form-data; boundary=x")
		return who.Send(r)
	}
	send(v.alice, "").WantStatus(http.StatusBadRequest).Want("did not arrive whole")
	send(v.bob, "\r\n--x--\r\n").WantStatus(http.StatusForbidden)

	large := strings.Repeat("\x00\r\n\xff", 3<<20)
	form().Attach("files", "a", "new").Attach("files", "é b.tar", large).Send().Want("Revision 2 is committed", "Two files", "kept", "12 MiB").Click("é b.tar").Want("too large")
	if s.Get("alice", "/source/home:alice/date/a") != "new" || s.Get("alice", "/source/home:alice/date/%C3%A9%20b.tar") != large {
		t.Error("the files are not those that were sent")
	}
}

func testBranch(t *testing.T, s *site.Site, v visitors) {
	const own = "/package/show/home:bob:branches:home:alice/kiwi"
	s.Commit("alice", "home:alice/kiwi", "a", "one\n", "b", "one\n")
	form := func() *webtest.Page { return v.bob.Open("/package/show/home:alice/kiwi").Click("Branch") }
	site.WantExactly(t, form().Form("Branch").Set("target_project", "home:alice:no").Refused().Form("Branch").Value("target_project"), "home:alice:no")
	branch := form().Form("Branch").Send().Want("Links to home:alice / kiwi").WantNone("_link")
	site.WantExactly(t, branch.URL.Path, own)
	form().Want("You have one already").Form("Branch").Refused("already exists").Click("home:bob:branches:home:alice/kiwi")
	v.nobody.Open("/package/show/home:alice/kiwi").Want("Linked from", "home:bob:branches:home:alice / kiwi")
	v.nobody.Open("/package/linking/home:alice/kiwi").Want("home:bob:branches:home:alice / kiwi")

	// After each kind of change it still takes in those of its origin.
	branch.Click("a").Click("Edit").Form("Commit").Set("content", "bob\n").Send()
	v.bob.Open(own).Form("Upload").Attach("files", "c", "").Attach("files", "d", "").Send().Click("c").Form("Delete the file").Send()
	s.Commit("alice", "home:alice/kiwi", "b", "two\n")
	v.bob.Open(own).Click("b").Want("two")
	v.bob.Open(own).Click("Show only its own files").Want("_link").Click("b").Want("one")

	s.Commit("alice", "home:alice/kiwi", "a", "alice\n")
	broken := v.bob.Open(own).Want("cannot be applied", "onflict in file a", "osc pull")
	broken.Click("the target's a").Want("1alice")
	broken.Click("Show the last sources that worked").Click("b").Want("two")
	v.bob.Open(own + "?rev=2").WantNone("cannot be applied").Click("a").Want("1bob")
}

func testLink(t *testing.T, s *site.Site, v visitors) {
	s.Commit("alice", "home:alice/yuzu", "a", "one\n")
	form := func(kind, name string) *webtest.Form {
		return v.bob.Open("/package/new/home:bob").Form("Add package").Set("from_project", "home:alice").Set("from_package", "yuzu").Set("kind", kind).Set("target_package", name)
	}
	form("link", "").Send().Want("Links to home:alice / yuzu").Click("a").Click("Edit").Form("Commit").Set("content", "two\n").Send().Want("two")
	site.WantAll(t, s.Get("bob", "/source/home:bob/yuzu/_link"), "<apply")
	form("link", "").Refused("exists")
	form("link", "no name").Refused("no name")
	site.WantExactly(t, form("link", "other").Set("from_package", "none").Refused("none").Form("Add package").Value("kind"), "link")
	s.Refused("bob", "GET /source/home:bob/other/_meta", "", http.StatusNotFound)
	form("branch", "other").Send()
	site.WantAll(t, s.Get("bob", "/source/home:bob/other/_link"), "<branch")
	v.bob.Post("/package/link/home:alice", "from_project", "home:alice", "from_package", "yuzu", "target_package", "bobs", "kind", "link").WantStatus(http.StatusForbidden)
}

func testProtection(_ *testing.T, s *site.Site, v visitors) {
	v.alice.Open("/package/new/home:alice").Form("Create package").Set("name", "nut").Set("protect", "on").Send()
	s.Commit("alice", "home:alice/nut", "kernel", "secret")
	v.bob.Open("/package/show/home:alice/nut").Want("The sources are protected").WantNone("kernel")
	s.Commit("alice", "home:alice/open", "kernel", "secret")
	v.alice.Open("/package/branch/home:alice/open").Form("Branch").Set("target_project", "home:alice:unseen").Set("hidden", "on").Send()
	for _, page := range []string{"show", "linking"} {
		v.bob.Open("/package/" + page + "/home:alice/open").WantNone("home:alice:unseen")
	}
	for _, page := range []string{"view_file", "blame", "raw", "edit_file"} {
		v.bob.Try("/package/" + page + "/home:alice/nut/kernel").WantStatus(http.StatusForbidden).WantNone("secret")
		v.bob.Try("/package/" + page + "/home:alice:unseen/open/kernel").WantStatus(http.StatusNotFound)
	}
	for _, page := range []string{"show", "linking", "edit", "branch", "add_file"} {
		v.bob.Try("/package/" + page + "/home:alice:unseen/open").WantStatus(http.StatusNotFound)
	}
}
