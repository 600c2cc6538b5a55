//go:build full

// Package oscbuild runs "osc build", with Debian's obs-build, against a server.
package oscbuild

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/distro"
	"github.com/packhouse-build/packhouse/internal/fixture/debian"
	"github.com/packhouse-build/packhouse/internal/fixture/keys"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/sandbox"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/worker"
)

const (
	admin    = "Admin"
	user     = "alice"
	password = "a-long-password"

	// Names with these signs have broken OBS's builds.
	project    = "lib:c_c++"
	repository = "Plum-15-SP6"

	// confine takes the place of sudo. obs-build gets no network, and its mounts and
	// processes end with osc.
	confine = "setpriv --pdeathsig KILL unshare --mount --net --ipc --uts --pid --fork --kill-child --mount-proc"
)

func TestMain(m *testing.M) {
	sandbox.Init()
	m.Run()
}

// scene is a server with one user.
type scene struct {
	*server.Server
	url string
	// root is obs-build's. Clients and runs share it, since making it takes most of the time.
	root string
}

func newScene(t *testing.T, distros ...distro.Distro) *scene {
	s, err := server.Open(t.Context(), server.Options{
		Storage: server.Storage{Data: t.TempDir()}, Log: slog.New(slog.NewTextHandler(t.Output(), nil)),
		NewSecret: keys.Source(), Distros: distros, Outbound: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")},
	})
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	_, err = s.Accounts.EnsureAdmin(t.Context(), password)
	check(t, err)
	_, err = s.Accounts.Register(t.Context(), account.System, user, account.Change{Password: new(password)})
	check(t, err)
	listener := httptest.NewServer(s.Handler)
	t.Cleanup(listener.Close)
	return &scene{Server: s, url: listener.URL}
}

// keepRoot takes the root of the last run, if the server still says the same of how to make one.
func (s *scene) keepRoot(t *testing.T, recipe string) {
	c, at := osc.V1.Login(t, s.url, user, password), "/build/"+project+"/"+repository
	info := c.Run("api", "-X", "POST", "-d", recipe, at+"/x86_64/_repository/_buildinfo")
	wantAll(t, info, `preinstall="1"`)
	s.root = filepath.Join(debian.Kept(t, t.Name(), info+c.Run("api", at+"/_buildconfig")), "root")
}

// startWorker returns the function that stops it.
func (s *scene) startWorker(t *testing.T) (stop func()) {
	run, err := s.Embed(t.Context(), worker.Options{Dir: debian.KeptLayers(t, "oscbuild", "../.."), Log: s.Log})
	check(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error, 1)
	go func() { ended <- run(ctx) }()
	return func() {
		cancel()
		check(t, <-ended)
	}
}

func (s *scene) put(t *testing.T, login, path, body string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPut, s.url+"/source/"+path, strings.NewReader(body))
	check(t, err)
	request.SetBasicAuth(login, password)
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	defer response.Body.Close()
	if answer, err := io.ReadAll(response.Body); err != nil || response.StatusCode != http.StatusOK {
		t.Fatalf("PUT %s: %s, %v", path, answer, err)
	}
}

// buildOn gives the user's project one repository.
func (s *scene) buildOn(t *testing.T, base string) {
	s.put(t, admin, project+"/_meta", fmt.Sprintf(`<project name=%q><title/><description/><person userid=%q role="maintainer"/>
<repository name=%q><path project=%q repository="standard"/><arch>x86_64</arch></repository></project>`, project, user, repository, base))
}

func (s *scene) commit(t *testing.T, pkg string, files map[string]string) {
	s.put(t, user, project+"/"+pkg+"/_meta", fmt.Sprintf(`<package name=%q project=%q><title/><description/></package>`, pkg, project))
	for name, content := range files {
		s.put(t, user, project+"/"+pkg+"/"+name, content)
	}
}

// outcome waits until the server is done with a package, and returns its results.
func (s *scene) outcome(t *testing.T, pkg string) string {
	c := osc.V1.Login(t, s.url, user, password)
	c.Run("results", "--watch", project, pkg)
	return c.Run("results", "--xml", project, pkg)
}

// checkout returns a client in a working copy of the user's project, with an empty package cache.
func (s *scene) checkout(t *testing.T, v osc.Version) (c *osc.Client, cache string) {
	c = v.Login(t, s.url, user, password)
	cache, oscrc := filepath.Join(c.Home, "cache"), filepath.Join(c.Home, ".config/osc/oscrc")
	text, err := os.ReadFile(oscrc)
	check(t, err)
	general := fmt.Sprintf("[general]\nsu-wrapper = %s\nbuild-root = %s\npackagecachedir = %s\n", confine, s.root, cache)
	check(t, os.WriteFile(oscrc, []byte(strings.Replace(string(text), "[general]\n", general, 1)), 0o600))
	c.Run("checkout", "--output-dir", "work", project)
	return c.In("work"), cache
}

func build(args ...string) []string {
	return append([]string{"build", "--trust-all-projects"}, args...)
}

func output(t *testing.T, name string, args ...string) string {
	t.Helper()
	out, err := exec.Command(name, args...).Output()
	if err != nil {
		t.Fatalf("%s %q: %v", name, args, err)
	}
	return string(out)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is missing from:\n%s", part, text)
		}
	}
}
