package request_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/request"
)

// await waits until the only package of a project has a state.
func (s scene) await(project, state string) {
	s.t.Helper()
	for timeout := time.After(2 * time.Minute); ; {
		results, changed, err := s.Builds.Results(s.t.Context(), account.System, project, build.Query{})
		s.Check(err)
		if r := results[0]; !r.Dirty && len(r.Statuses) == 1 && string(r.Statuses[0].Code) == state {
			return
		}
		select {
		case <-changed:
		case <-timeout:
			s.t.Fatalf("%s stays at %+v, want %s", project, results, state)
		}
	}
}

// osc 0.169 asks only for releases of maintenance.
func TestReleaseTakesSourcesAndBinaries(t *testing.T) {
	const farm, arch = "home:bob:farm", `<arch>x86_64</arch>`
	s := newScene(t, site.New(t))
	s.Project("Admin", "shop", byAlice+`<build><disable/></build><repository name="r">`+arch+`</repository>`)
	s.Project("bob", farm, `<title/><description/><repository name="r"><releasetarget project="shop" repository="r" trigger="manual"/>`+arch+`</repository>`)
	s.Must("bob", "PUT /source/"+farm+"/_config", "Type: spec\nBinaryType: rpm\n")
	s.Commit("bob", farm+"/plum", "plum.spec", "Name: plum\nVersion: 1\nRelease: 0\nSummary: A fruit\nLicense: MIT\n%description\nA fruit.\n%files\n")
	s.Refused("bob", "POST /request?cmd=create", document(action("release", "home:bob/hello", "")), 404, "releasetarget")
	s.Osc(osc.V1, "bob").Run("releaserequest", "-m", "Ripe", farm)
	site.WantAll(t, s.Get("carol", "/request/1"), `<target project="shop" package="plum" repository="r"/>`)

	s.await(farm, "scheduled")
	s.Refused("alice", command(1, accept), "", 400, "plum is")
	s.wantGone("shop/plum")

	j, err := s.Builds.Claim(t.Context(), job.Claim{Worker: "w:1", Machine: job.Machine{Arch: "x86_64", Sandbox: "namespace", Processors: 2, DiskBytes: 10 << 30}})
	s.Check(err)
	lease := build.Lease{Build: j.ID, Secret: j.Lease}
	s.Check(s.Builds.PutResult(t.Context(), lease, "plum-1-1.noarch.rpm", bytes.NewReader(rpmtest.Package{Name: "plum", EVR: "1-1"}.Bytes(t))))
	s.Check(s.Builds.Finish(t.Context(), lease, job.Report{Outcome: job.Succeeded}))
	s.await(farm, "succeeded")
	s.Refused("bob", command(1, accept), "", 403, "shop/plum")
	s.do("alice", 1, accept)
	s.want(1, request.StateAccepted)
	site.WantAll(t, s.Get("carol", "/source/shop/plum/_history"), "<requestid>1</requestid>")
	osc.Each(t, func(t *testing.T, v osc.Version) {
		site.WantAll(t, s.For(t).Osc(v, "alice").Run("request", "list", "-s", "all", "shop"), "release:", "Ripe")
	})
	s.await("shop", "disabled")
	site.WantAll(t, s.Get("carol", "/build/shop/r/x86_64/plum"), "plum-1-1")
}
