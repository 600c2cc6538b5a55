package search_test

import (
	"crypto/sha256"
	"fmt"
	"testing"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/publish/publishtest"
)

const binaries = "published/binary/id"

// repository has no architecture, so that no plan withdraws what a test publishes.
func repository(on string) string {
	if on == "" {
		return `<repository name="main"/>`
	}
	return `<repository name="main"><path project="` + on + `" repository="main"/></repository>`
}

// release publishes files in a project's repository "main", as if a unit had built them.
func release(t *testing.T, s *site.Site, project, unit string, all ...publishtest.Files) publish.Ref {
	t.Helper()
	ctx := t.Context()
	p, err := s.Projects.ByName(ctx, s.DB, project)
	s.Check(err)
	ref := publish.Ref{ProjectID: p.ID, Repository: "main"}
	var results []publish.File
	for _, files := range all {
		for name, content := range files {
			// A commit gets the content into the blob store.
			s.Commit("Admin", "home:bob/store", name, string(content))
			results = append(results, publish.File{Name: name, Size: int64(len(content)), Blob: blob.ID(fmt.Sprintf("%x", sha256.Sum256(content)))})
		}
	}
	s.Check(s.DB.Update(ctx, func(tx *db.Tx) error {
		if err := s.Publisher.Offer(ctx, tx, ref, "x86_64", unit, results); err != nil {
			return err
		}
		return s.Publisher.Request(ctx, tx, ref, publish.Options{Types: []string{"debian", "rpm-md"}})
	}))
	await(t, func() bool {
		status, err := s.Publisher.Status(ctx, s.DB, ref)
		s.Check(err)
		return status.State != publish.Publishing
	})
	return ref
}

func TestBinaries(t *testing.T) {
	deb, dsc := publishtest.Deb(t, "plum", "1:2.0-rc1-3", "a"), publishtest.Source("plum", "2.0-3", "a")
	rpms := publishtest.RPMs(t, publishtest.Spec("fig-tree", "1.2", "4.1"))
	site.Each(t, func(t *testing.T, s *site.Site) {
		s.Project("Admin", "base", repository(""))
		s.Project("Admin", "a:open", repository("base"))
		s.Project("Admin", "far", repository("a:open"))
		s.Project("Admin", "hidden", person("alice", "reader")+disable("access")+repository("base"))
		s.Project("Admin", "behind", repository("hidden"))
		s.Project("Admin", "nobin", person("alice", "downloader")+disable("binarydownload")+repository(""))
		s.Project("Admin", "nosrc", person("alice", "reader")+disable("sourceaccess")+repository(""))
		s.Project("Admin", "one", repository(""))
		s.Package("Admin", "one/plum", person("alice", "downloader")+disable("binarydownload"))
		release(t, s, "a:open", "fig:mini", rpms)
		release(t, s, "nosrc", "plum", deb, dsc)
		release(t, s, "one", "plum:mini", deb)
		for _, project := range []string{"far", "hidden", "behind", "nobin"} {
			release(t, s, project, "plum", deb)
		}
		const plum, fig = "/plum_2.0-rc1-3_all.deb", "a:open/fig-tree-1.2-4.1.noarch.rpm"
		check(t, s, []searchCase{
			{"bob", binaries, "@name='plum'", "behind" + plum + " far" + plum + " nosrc" + plum},
			{"alice", binaries, "@name='plum' and not(@project='far' or @project='behind')",
				"hidden" + plum + " nobin" + plum + " nosrc/plum_2.0-3.dsc nosrc" + plum + " one" + plum},
			{"bob", binaries, "@name='fig-tree' and @versrel='1.2-4.1'", fig + " a:open/fig-tree-1.2-4.1.src.rpm"},
			{"bob", binaries, "@version='2.0-rc1' and @release='3' and @project='far'", "far" + plum},
			{"bob", binaries, "path/@project='base' and @arch!='src'", fig + " far" + plum},
			{"bob", binaries, "starts-with(path/@project, 'fa') or @arch='noarch'", fig + " far" + plum},
			{"bob", binaries, "path/@project='hidden'", ""},
			{"bob", binaries, "@name='plum' and path/@project='base'", "far" + plum},
			{"bob", binaries, "@name='plum' and not(path/@project='base')", "behind" + plum + " nosrc" + plum},
			{"bob", binaries, "@name='plum' and (path/@project='hidden' or path/@project='nosrc')", "nosrc" + plum},
			{"alice", binaries, "@name='plum' and path/@project='base'", "behind" + plum + " far" + plum + " hidden" + plum},
			{"alice", binaries, "path/@project='hidden'", "behind" + plum + " hidden" + plum},
		})
		site.WantAll(t, s.Get("bob", "/search/"+binaries+"?match=@arch='noarch'"), `<binary name="fig-tree" project="a:open" package="fig:mini" `+
			`repository="main" version="1.2" release="4.1" arch="noarch" filename="fig-tree-1.2-4.1.noarch.rpm" `+
			`filepath="a:/open/main/noarch/fig-tree-1.2-4.1.noarch.rpm" type="rpm"/>`)
		s.Get("", "/repositories/a:/open/main/noarch/fig-tree-1.2-4.1.noarch.rpm")

		// What is superseded, withdrawn or deleted is not found.
		release(t, s, "far", "plum")
		ref := release(t, s, "behind", "plum", deb)
		s.Check(s.DB.Update(t.Context(), func(tx *db.Tx) error { return s.Publisher.Withdraw(t.Context(), tx, ref) }))
		s.Must("Admin", "DELETE /source/nosrc", "")
		check(t, s, []searchCase{{"bob", binaries, "@name='plum'", ""}})
	})
}
