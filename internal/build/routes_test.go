package build_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestRoutes(t *testing.T) {
	eachWorld(t, func(w *world) {
		_, err := w.Accounts.EnsureAdmin(w.ctx, "a long secret")
		w.check(err)
		w.commit("plum")
		j := w.take("w:1", "plum")
		w.check(w.Builds.AppendLog(w.ctx, j.lease, 0, []byte("0123456789")))
		j.yield("ripe")
		w.wantPublished(orchard, "plum-1-1.1")
		const target, plum = "/build/" + orchard + "/r/x86_64", "/build/" + orchard + "/r/x86_64/plum"
		for _, test := range []struct {
			request, body string
			status        int
			want          string
		}{
			{"GET /build/" + orchard, "", 200, `<entry name="r"/>`},
			{"GET /build/" + orchard + "/r", "", 200, `<entry name="x86_64"/>`},
			{"GET " + target, "", 200, `<entry name="plum"/>`},
			{"GET /build/" + orchard + "/_result?view=summary&view=binarylist", "", 200, `<statuscount code="succeeded" count="1"/>`},
			{"GET /build/" + orchard + "/_result?view=pretty", "", 400, "status, summary or binarylist"},
			{"GET /build/" + orchard + "/_result?package=nobody", "", 404, "nobody"},
			{"GET /build/" + orchard + "/_result?package=../x", "", 400, "package"},
			{"GET /build/" + orchard + "/_result?repository=nowhere", "", 404, "nowhere"},
			{"POST /build/" + orchard + "?cmd=rebuild&code=faild", "", 400, "faild"},
			{"POST /build/" + orchard + "?cmd=sendsysrq&sysrq=t", "", 400, "needs a virtual machine"},
			{"GET " + plum + "/rpmlint.log", "", 404, "does not run rpmlint"},
			{"GET /build/" + orchard + "/r/_buildconfig?path=" + base + "/r", "", 200, "Required: shell"},
			{"GET /build/" + orchard + "/r/_buildconfig?path=" + base, "", 404, "no repository"},
			{"GET /source/farm/_project/_pubkey?meta=1", "", 200, "BEGIN PGP PUBLIC KEY"},
			{"GET /source/farm/_project/_sslcert?meta=1", "", 404, "OpenPGP keys only"},
			{"POST /source/farm?cmd=extendkey&comment=early", "", 200, "Ok"},
			{"GET /build/" + orchard + "/r/s390x/plum", "", 404, "s390x"},
			{"GET " + plum + "/_status", "", 200, `code="succeeded"`},
			{"GET " + plum + ":dried/_log", "", 404, "plum:dried"},
			{"GET " + plum + "/_log?start=-3", "", 200, "789"},
			{"GET " + plum + "/_log?start=2&end=4", "", 200, "23"},
			{"GET " + plum + "/_log?start=11", "", 400, "has 10 bytes"},
			{"GET " + plum + "/_log?start=x", "", 400, "integer"},
			{"GET " + plum + "/_log?build=99", "", 404, "no such log"},
			{"GET " + plum + "/_log?view=entry", "", 200, `size="10"`},
			{"GET " + plum + "/absent.rpm", "", 404, "absent.rpm"},
			{"GET " + plum + "?view=cpio&binary=absent.rpm&binary=_statistics", "", 200, "absent.rpm: the package has no result"},
			{"GET " + target + "/_repository", "", 200, `filename="plum.rpm"`},
			{"GET " + target + "/_repository?view=binaryversions&binary=plum&binary=nobody&withevr", "", 200, `error="not available"`},
			{"GET " + target + "/_repository/plum", "", 200, "\xed\xab\xee\xdb"},
			{"GET " + target + "/_builddepinfo", "", 200, "<pkgdep>shell</pkgdep>"},
			{"POST " + plum + "/_buildinfo?debug=1", spec("plum", "BuildRequires: cc"), 200, "the recipe requires cc"},
			{"POST " + plum + "/_buildinfo", "%if", 200, "<error>broken: "},
			{"POST " + plum + "/_buildinfo", "070701 cut short", 400, "cpio"},
			{"PUT " + target + "/_repository/x.rpm", "no package", 400, "damaged"},
			{"POST /worker?cmd=checkconstraints&project=" + orchard + "&repository=r&arch=x86_64&package=plum", "<constraints", 400, "_constraints"},
			{"POST /worker?cmd=checkconstraints", "", 400, "project"},
			{"GET /worker/_status", "", 200, `<idle workerid="w:1"`},
			{"GET /worker/nobody", "", 404, "nobody"},
			{"PUT /build/_dispatchprios", `<dispatchprios><prio adjust="1000"/></dispatchprios>`, 400, "from -100 to 100"},
			{"PUT /build/_dispatchprios", `<dispatchprios><prio project="farm" adjust="3"/></dispatchprios>`, 200, "Ok"},
			{"GET /build/_dispatchprios", "", 200, `<prio project="farm" adjust="3"/>`},
			{"POST /packhouse/v1/impact/" + orchard + "/plum", "{", 400, "JSON"},
			{"POST /packhouse/v1/impact/" + orchard + "/plum", `{"files":{"../x":""}}`, 400, "file"},
			{"POST /packhouse/v1/impact/" + orchard + "/plum", `{"remove":true,"files":{"x":""}}`, 400, "either"},
			{"POST /packhouse/v1/worker/claim", "{}", 401, "worker token"},
		} {
			method, path, _ := strings.Cut(test.request, " ")
			request, answer := httptest.NewRequest(method, path, strings.NewReader(test.body)), httptest.NewRecorder()
			request.SetBasicAuth("Admin", "a long secret")
			if w.Handler.ServeHTTP(answer, request); answer.Code != test.status || !strings.Contains(answer.Body.String(), test.want) {
				w.t.Errorf("%s: %d %s\nwant %d with %q", test.request, answer.Code, answer.Body, test.status, test.want)
			}
		}
		anonymous := httptest.NewRecorder()
		if w.Handler.ServeHTTP(anonymous, httptest.NewRequest(http.MethodGet, plum+"/_log", nil)); anonymous.Code != http.StatusUnauthorized {
			w.t.Errorf("an anonymous caller got %d", anonymous.Code)
		}
	})
}
