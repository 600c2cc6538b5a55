package build_test

import (
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/publish"
)

// The mirror is one of the server's own repositories, behind a switch.
func TestMirrorThatIsDownGivesAStateAndRecovers(t *testing.T) {
	eachWorld(t, func(w *world) {
		const upstream, distribution = "farm:upstream", "farm:distribution"
		w.project(upstream, "", base)
		w.commitFiles(upstream, "pectin", "pectin.spec", spec("pectin"))
		w.build("pectin", "sticky")
		w.wantPublished(upstream, "pectin-1-1.1")
		keys, err := w.Signer.Keys(w.ctx, system, upstream)
		w.check(err)

		var failing atomic.Value
		failing.Store("/")
		mirror := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
			if strings.Contains(r.URL.Path, failing.Load().(string)) {
				http.Error(rw, "down", http.StatusServiceUnavailable)
				return
			}
			w.Handler.ServeHTTP(rw, r)
		}))
		w.t.Cleanup(mirror.Close)
		w.meta(distribution, fmt.Sprintf(`<repository name="r"><download arch="x86_64" url=%q repotype="rpmmd"><pubkey>%s</pubkey></download><arch>x86_64</arch></repository>`,
			mirror.URL+publish.URLPath(upstream, "r"), html.EscapeString(string(keys.List[0].Armored))))
		w.project(orchard, "", distribution, base)
		w.commit("jam", "BuildRequires: pectin")
		w.wantDetails("jam", "503")
		w.want("jam=broken")

		failing.Store(".rpm")
		w.check(w.Mirrors.Retry(w.ctx))
		w.await(orchard, pending)
		got := w.idle(job.Claim{Worker: "w:2", Machine: machine})
		w.wantDetails("jam", "cannot download 1 of its packages from farm:distribution/r")
		failing.Store("nothing")
		w.wantDetails("jam", "building on w:2")
		if j := (taken{Job: <-got}); j.root() != "shell | pectin" {
			w.t.Errorf("the root is %q", j.root())
		}
	})
}
