package trigger_test

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
)

const maintainer = `<person userid="alice" role="maintainer"/>`

var created = regexp.MustCompile(`<data name="token">(.+)</data>\n  <data name="id">(\d+)</data>`)

// plant gives alice the packages plum and pear in orchard, where nothing is built.
func plant(s *site.Site) {
	s.Project("Admin", "orchard", maintainer)
	s.Package("alice", "orchard/plum", "")
	s.Package("alice", "orchard/pear", "")
}

func create(s *site.Site, query string) (secret, id string) {
	found := created.FindStringSubmatch(s.Must("alice", "POST /person/alice/token?cmd=create&"+query, ""))
	return found[1], found[2]
}

func fire(s *site.Site, path, header, value, body string) site.Answer {
	r := s.Request("", "POST "+path, body)
	r.Header.Set(header, value)
	return s.Send(r)
}

// want triggers a token, and checks for "200" or for "STATUS CODE".
func want(t *testing.T, s *site.Site, secret, path, want string) {
	t.Helper()
	if a := fire(s, path, "Authorization", "Token "+secret, ""); strings.TrimSpace(fmt.Sprint(a.Status, " ", a.Code)) != want {
		t.Errorf("%s: want %s, got %d %s", path, want, a.Status, a.Body)
	}
}

func TestProofs(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		const payload = `{"ref":"main"}`
		plant(s)
		secret, id := create(s, "operation=rebuild&project=orchard&package=plum")
		_, otherID := create(s, "operation=rebuild&project=orchard&package=pear")
		mac := hmac.New(sha256.New, []byte(secret))
		mac.Write([]byte(payload))
		signature := fmt.Sprintf("sha256=%x", mac.Sum(nil))
		for _, c := range []struct {
			path, header, value, body string
			want                      int
		}{
			{"/trigger", "Authorization", "Token " + secret, "", 200},
			{"/trigger/webhook", "X-Gitlab-Token", secret, strings.Repeat(payload, 200_000), 200},
			{"/trigger/rebuild?id=" + id, "X-OBS-Signature", signature, payload, 200},
			{"/trigger/webhook?id=" + id, "X-Hub-Signature-256", signature, payload, 200},
			{"/trigger?id=" + id, "X-Pagure-Signature-256", strings.TrimPrefix(signature, "sha256="), payload, 200},
			{"/trigger?id=" + id, "X-OBS-Signature", signature, payload + " ", 403},
			{"/trigger?id=" + otherID, "X-OBS-Signature", signature, payload, 403},
			{"/trigger?id=" + id, "X-OBS-Signature", "sha256=", payload, 403},
			{"/trigger?id=" + id, "Authorization", "Token ", "", 403},
			{"/trigger", "X-OBS-Signature", signature, payload, 403},
			{"/trigger", "Authorization", "Token " + secret + "x", "", 403},
			{"/build/orchard?cmd=rebuild", "Authorization", "Token " + secret, "", 401},
			{"/build/orchard?cmd=rebuild", "Authorization", "Bearer " + secret, "", 401},
		} {
			if a := fire(s, c.path, c.header, c.value, c.body); a.Status != c.want {
				t.Errorf("%s with %s: %s: want %d, got %d %s", c.path, c.header, c.value, c.want, a.Status, a.Body)
			}
		}
		if list := s.Get("alice", "/person/alice/token"); strings.Count(list, `triggered_at=""`) != 1 {
			t.Errorf("want one of the tokens to have been triggered:\n%s", list)
		}
		stored, err := db.Column[[]byte](t.Context(), s.DB, `SELECT sealed FROM trigger_tokens`)
		if s.Check(err); bytes.Contains(bytes.Join(stored, nil), []byte(secret)) {
			t.Error("the secret is stored as it is")
		}
	})
}

func TestBoundsAndEnds(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		plant(s)
		bound, id := create(s, "operation=rebuild&project=orchard&package=plum")
		flavored, _ := create(s, "operation=rebuild&project=orchard&package=plum:dried")
		whole, _ := create(s, "operation=wipe&project=orchard")
		free, _ := create(s, "operation=rebuild")
		for _, c := range [][3]string{
			{bound, "/trigger?project=orchard&package=plum:dried", "200"},
			{bound, "/trigger?package=pear", "400 invalid_package"},
			{bound, "/trigger?project=home:alice", "400 invalid_project"},
			{bound, "/trigger/wipe", "403 permission_denied"},
			{bound, "/trigger/runservice", "400 invalid_token"},
			{bound, "/trigger?targetproject=a", "400 invalid_parameter"},
			{bound, "/trigger?arch=a&architecture=b", "400 invalid_parameter"},
			{flavored, "/trigger?package=plum", "400 invalid_package"},
			{whole, "/trigger/wipe?package=pear", "200"},
			{free, "/trigger", "400 missing_parameter"},
			{free, "/trigger?project=orchard", "200"},
			{free, "/trigger?project=home:bob", "403 modify_project_no_permission"},
		} {
			want(t, s, c[0], c[1], c[2])
		}

		s.Must("alice", "PUT /person/alice/token/"+id, `<token enabled="false" description="forge"/>`)
		want(t, s, bound, "/trigger", "403 not_enabled_token")
		s.Must("alice", "PUT /person/alice/token/"+id, `<token enabled="true"/>`)
		want(t, s, bound, "/trigger", "200")
		site.WantAll(t, s.Get("alice", "/person/alice/token"), `kind="rebuild" description="forge" enabled="true"`)

		s.Project("Admin", "orchard", "")
		want(t, s, bound, "/trigger", "403 modify_package_no_permission")
		s.Must("Admin", "DELETE /source/orchard/plum", "")
		site.WantNone(t, s.Get("alice", "/person/alice/token"), bound, flavored)
		s.Must("Admin", "DELETE /source/orchard?force=1", "")
		want(t, s, whole, "/trigger", "403 permission_denied")
		s.Must("Admin", "POST /person/alice?cmd=lock", "")
		want(t, s, free, "/trigger?project=home:alice", "403 inactive_user")
		s.Must("Admin", "POST /person/alice?cmd=delete", "")
		want(t, s, free, "/trigger?project=home:alice", "403 permission_denied")
	})
}

func TestRefusedTokens(t *testing.T) {
	const tokens = "/person/alice/token"
	s := site.New(t)
	s.Project("Admin", "vault", "<access><disable/></access>")
	for query, part := range map[string]string{
		"": "needs an operation", "operation=runservice": "no source services", "operation=workflow&scm_token=a": "no SCM workflows",
		"operation=rss": "/my/subscriptions", "operation=dance": "unknown operation", "operation=wipe&package=plum": "needs its project",
	} {
		s.Refused("alice", "POST "+tokens+"?"+query, "", 400, part)
	}
	s.Refused("alice", "POST "+tokens+"?operation=wipe&project=vault", "", 404, "unknown_project")
	_, id := create(s, "operation=wipe")
	for _, line := range []string{"GET " + tokens, "POST " + tokens + "?operation=wipe", "PUT " + tokens + "/" + id, "DELETE " + tokens + "/" + id} {
		s.Refused("bob", line, "<token/>", 403)
	}
	s.Refused("bob", "DELETE /person/bob/token/"+id, "", 404)
}

// await waits until plum has a state in a project.
func await(t *testing.T, s *site.Site, project, state string) {
	t.Helper()
	timeout := time.After(2 * time.Minute)
	for {
		results, changed, err := s.Builds.Results(t.Context(), account.System, project, build.Query{})
		s.Check(err)
		if r := results[0]; !r.Dirty && len(r.Statuses) == 1 && string(r.Statuses[0].Code) == state {
			return
		}
		select {
		case <-changed:
		case <-timeout:
			t.Fatalf("%s stays at %+v, want %s", project, results, state)
		}
	}
}

// work plays the worker for plum.
func work(t *testing.T, s *site.Site) {
	t.Helper()
	await(t, s, "farm:orchard", "scheduled")
	j, err := s.Builds.Claim(t.Context(), job.Claim{Worker: "w:1", Machine: job.Machine{Arch: "x86_64", Sandbox: "namespace", Processors: 2, DiskBytes: 10 << 30}})
	s.Check(err)
	lease, rpm := build.Lease{Build: j.ID, Secret: j.Lease}, rpmtest.Package{Name: "plum", EVR: "1-1"}
	s.Check(s.Builds.PutResult(t.Context(), lease, "plum-1-1.noarch.rpm", bytes.NewReader(rpm.Bytes(t))))
	s.Check(s.Builds.Finish(t.Context(), lease, job.Report{Outcome: job.Succeeded}))
	await(t, s, "farm:orchard", "succeeded")
}

func TestOperations(t *testing.T) {
	s := site.New(t)
	s.Project("Admin", "farm", maintainer)
	s.Project("alice", "farm:shop", `<build><disable/></build><repository name="r"><arch>x86_64</arch></repository>`)
	s.Project("alice", "farm:orchard", `<repository name="r"><releasetarget project="farm:shop" repository="r" trigger="manual"/><arch>x86_64</arch></repository>`)
	s.Must("alice", "PUT /source/farm:orchard/_config", "Type: spec\nBinaryType: rpm\n")
	s.Commit("alice", "farm:orchard/plum", "plum.spec", "Name: plum\nVersion: 1\nRelease: 0\nSummary: A fruit\nLicense: MIT\n%description\nA fruit.\n%files\n")
	run := func(operation, query string) {
		secret, _ := create(s, "project=farm:orchard&package=plum&operation="+operation)
		want(t, s, secret, "/trigger/"+operation+query, "200")
	}
	work(t, s)
	run("rebuild", "?repository=r&architecture=x86_64")
	site.WantAll(t, s.Get("alice", "/build/farm:orchard/r/x86_64/plum"), "plum-1-1")
	work(t, s)

	run("release", "?filter_source_repository=r&targetproject=farm:shop&targetrepository=r")
	site.WantAll(t, s.Get("alice", "/source/farm:shop/plum/_history"), "<user>alice</user>")
	await(t, s, "farm:shop", "disabled")
	site.WantAll(t, s.Get("alice", "/build/farm:shop/r/x86_64/plum"), "plum-1-1")

	run("wipe", "")
	await(t, s, "farm:orchard", "scheduled")
	site.WantNone(t, s.Get("alice", "/build/farm:orchard/r/x86_64/plum"), "plum-1-1")
}

func TestOsc(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		s := site.New(t)
		plant(s)
		alice := s.Osc(v, "alice")
		found := created.FindStringSubmatch(alice.Run("token", "--create", "--operation", "rebuild", "orchard", "plum"))
		if found == nil {
			t.Fatal("osc shows no token")
		}
		site.WantAll(t, alice.Run("token", "--trigger", found[1], "--operation", "rebuild"), `<status code="ok">`)
		s.Must("alice", "PUT /person/alice/token/"+found[2], `<token enabled="false"/>`)
		site.WantAll(t, alice.Run("token"), found[1], "rebuild", "plum", " UTC", "(disabled)")
		alice.Run("token", "--delete", found[2])
		site.WantNone(t, s.Get("alice", "/person/alice/token"), "entry")
	})
}
