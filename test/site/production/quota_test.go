package production_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

const quotaPath = " /packhouse/v1/quotas/"

func TestStorageQuota(t *testing.T) {
	t.Parallel()
	site.Each(t, func(t *testing.T, s *site.Site) {
		kiB := func(n int) string { return strings.Repeat("x", n<<10) }
		s.Must("Admin", "PUT"+quotaPath+"home:*", `{"storage_bytes": 10240}`)
		s.Project("alice", "home:alice:sub", `<person userid="alice" role="maintainer"/>`)
		s.AddUsers("alice2")
		s.Commit("alice2", "home:alice2/fig", "a", kiB(9))
		s.Commit("alice", "home:alice/plum", "a", kiB(3))
		s.Commit("alice", "home:alice:sub/fig", "a", kiB(4))
		s.Refused("alice", "PUT /source/home:alice:sub/fig/a", kiB(5), http.StatusForbidden, "quota_exceeded", "home:alice uses 7.0 KiB of its storage quota of 10 KiB")
		site.WantExactly(t, s.Get("alice", "/source/home:alice:sub/fig/a"), kiB(4))
		site.WantAll(t, s.Must("alice", "GET"+quotaPath+"home:alice:sub", ""), `"use":{"source_bytes":4096`, `"default":true,"use":{"source_bytes":7168`)

		// Two uploads cannot have the same room, and one that fails gives it back.
		s.Check(fault.UnlessRefused(s.Quotas.Receive(t.Context(), "home:alice", strings.NewReader(kiB(2)), func(r io.Reader) error {
			_, err := io.ReadAll(r)
			s.Check(err)
			s.Refused("alice", "PUT /source/home:alice/plum/b", kiB(2), http.StatusForbidden, "quota_exceeded")
			return fault.Invalid("truncated_body", "it broke off")
		})))
		s.Must("alice", "PUT /source/home:alice/plum/b", kiB(3))
		s.Refused("alice", "PUT /source/home:alice/plum/c", "x", http.StatusForbidden, "quota_exceeded")

		// A home's own quota replaces the default, and lasts through its deletion.
		s.Must("Admin", "PUT"+quotaPath+"home:alice", `{"storage_bytes": 5120}`)
		s.Must("alice", "DELETE /source/home:alice/plum/b", "")
		s.Must("alice", "DELETE /source/home:alice/plum", "")
		s.Must("alice", "PUT /source/home:alice:sub/fig/b", kiB(1))
		s.Must("alice", "DELETE /source/home:alice", "")
		s.Refused("alice", "PUT /source/home:alice:sub/fig/c", "x", http.StatusForbidden, "quota of 5.0 KiB")
		s.Must("Admin", "DELETE"+quotaPath+"home:alice", "")
		s.Must("alice", "PUT /source/home:alice:sub/fig/c", "x")

		for _, body := range []string{`{"storage": 1}`, `{"builds": -1}`, `{"builds": 1.5}`, `{"builds": "2"}`, `null`, `[]`, ``} {
			s.Refused("Admin", "PUT"+quotaPath+"home:bob", body, http.StatusBadRequest)
		}
		s.Refused("Admin", "PUT"+quotaPath+"nowhere", "{}", http.StatusNotFound, "nowhere")
		site.WantExactly(t, s.Get("Admin", "/packhouse/v1/quotas"), `[{"project":"home:*","storage_bytes":10240,"builds":0}]`+"\n")
	})
}

func TestBuildQuota(t *testing.T) {
	t.Parallel()
	site.Each(t, func(t *testing.T, s *site.Site) {
		s.Distro()
		s.Must("Admin", "PUT"+quotaPath+"home:alice", `{"builds": 1}`)
		schedule := func(project, name string) {
			s.Project("Admin", project, site.Repository)
			s.Commit("Admin", project+"/"+name, name+".spec", site.Spec(name))
			s.Await(project, name+"=scheduled")
		}
		take := func(slot, name string) *site.Job {
			j := s.Take(slot)
			site.WantExactly(t, j.Package, name)
			return j
		}
		status := func() string { return s.Get("alice", "/build/home:alice:sub/standard/x86_64/fig/_status") }
		schedule("home:alice", "plum")
		plum := take("one", "plum")
		schedule("home:alice:sub", "fig")
		schedule("home:bob", "lime")
		site.WantAll(t, status(), `code="scheduled"`, "home:alice runs 1 of the 1 builds that its quota allows")
		take("two", "lime")

		// A running build's results are kept although they go over, and hold up the next.
		s.Must("Admin", "PUT"+quotaPath+"home:alice", `{"builds": 1, "storage_bytes": 1024}`)
		plum.Succeed("ripe")
		s.Await("home:alice", "plum=succeeded")
		binary := string(rpmtest.Package{Name: "pear", EVR: "1-1"}.Bytes(t))
		s.Refused("Admin", "PUT /build/home:alice/standard/x86_64/_repository/pear.rpm", binary, http.StatusForbidden, "quota_exceeded")
		site.WantAll(t, status(), "waiting for room: home:alice uses", "of its storage quota of 1.0 KiB")
		s.Must("Admin", "DELETE /source/home:alice/plum", "")
		take("one", "fig")

		before, err := s.Quotas.Report(t.Context(), s.User("Admin"), "home:bob")
		s.Check(err)
		s.Must("Admin", "PUT /build/home:bob/standard/x86_64/_repository/pear.rpm", binary)
		after, err := s.Quotas.Report(t.Context(), s.User("Admin"), "home:bob")
		if s.Check(err); after.Use.BinaryBytes-before.Use.BinaryBytes != int64(len(binary)) || after.Use.Builds != 1 {
			t.Errorf("an upload of %d bytes takes the use from %+v to %+v", len(binary), before.Use, after.Use)
		}
		figures := s.Get("Admin", "/metrics")
		site.WantAll(t, figures, `packhouse_queue_jobs{state="building"} 2`, `packhouse_worker_slots{state="busy"} 2`,
			`packhouse_build_duration_seconds_count{outcome="succeeded"}`, `packhouse_task_duration_seconds_count{kind="plan"}`,
			`packhouse_http_requests_total{route="PUT /packhouse/v1/quotas/{project}",status="200"}`, "packhouse_key_expiry_timestamp_seconds ")
		site.WantNone(t, figures, "alice", "plum")
	})
}

func TestQuotaPage(t *testing.T) {
	t.Parallel()
	s := site.New(t)
	const address = "/project/quota/home:alice"
	admin, alice := webtest.Visit(t, s, "Admin"), webtest.Visit(t, s, "alice")
	s.Commit("alice", "home:alice/plum", "notes", "ripe")
	alice.Open("/project/show/home:alice").Click("Quota").Want("No quota applies").WantNone("Save")
	admin.Open(address).Form("Save default").Set("storage", "1.5 GiB").Send().Want("default for homes", "4 B of 1.5 GiB")
	site.WantExactly(t, admin.Open(address).Form("Save default").Value("storage"), "1536 MiB")
	refused := admin.Open(address).Form("Save quota").Set("storage", "1,5 GiB").Refused("must be a size")
	refused.Form("Save quota").Set("storage", "4").Set("builds", "2").Send()
	alice.Open(address).Want("4 B of 4 B (used up)", "0 of 2").WantNone("default for homes")
	alice.Post(address, "remove", "1").WantStatus(http.StatusForbidden)
	webtest.Visit(t, s, "bob").Try(address).WantStatus(http.StatusForbidden)
	admin.Open(address).Form("Remove quota").Send().Want("default for homes")
}
