package publish_test

import (
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/packhouse-build/packhouse/internal/api"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/instance"
	"github.com/packhouse-build/packhouse/internal/publish"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
)

// shop serves a World over HTTP, and notes what is asked for.
type shop struct {
	*pt.World
	url      string
	instance *instance.Service

	mu    sync.Mutex
	asked []string
	// before, if set, runs ahead of each answer, and one at a time.
	before func()
}

func newShop(t *testing.T) *shop {
	s := &shop{}
	s.World = pt.New(t, dbtest.Open(t, dbtest.SQLite(t)), func(c *publish.Config) {
		s.instance = instance.New(instance.Options{DB: c.DB, Events: c.Events, Projects: c.Projects})
	})
	s.Project(t, "fruit")
	handler := api.New(edge.Services{Log: slog.New(slog.NewTextHandler(t.Output(), nil)), Accounts: s.Accounts, Projects: s.Projects, Publisher: s.Publisher})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.note(r.URL.Path)
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

func (s *shop) note(path string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.asked = append(s.asked, path); s.before != nil {
		s.before()
	}
}

func (s *shop) wasAsked(suffix string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.ContainsFunc(s.asked, func(path string) bool { return strings.HasSuffix(path, suffix) })
}

// machine is an empty root for apt, dnf and zypper, with all their checks on.
type machine struct {
	t    *testing.T
	root string
	// unshare has the namespaces that its scripts get.
	unshare []string
}

func newMachine(t *testing.T) *machine {
	m := &machine{t: t, root: t.TempDir()}
	pt.Write(m.root, pt.Files{"var/lib/dpkg/status": nil, "apt.conf": fmt.Appendf(nil, `Dir "%s"; Dir::State::status "%[1]s/var/lib/dpkg/status";
		APT::Sandbox::User "root"; APT::Update::Error-Mode "any"; Acquire::Retries "0"; Acquire::http::Proxy "DIRECT";
		DPkg::Options { "--root=%[1]s"; "--log=/dev/null"; "--force-unsafe-io"; };`, m.root)})
	for dir := range strings.FieldsSeq("etc/apt/sources.list.d etc/apt/apt.conf.d etc/apt/preferences.d etc/yum.repos.d var/lib/apt var/cache/apt var/log/apt") {
		pt.Must(0, os.MkdirAll(filepath.Join(m.root, dir), 0o755))
	}
	return m
}

// try runs a shell script as root, with the package managers and /etc moved into the machine.
func (m *machine) try(script string) (string, error) {
	command := []string{"sh", "-ec", fmt.Sprintf(`export APT_CONFIG=%s/apt.conf LC_ALL=C no_proxy=127.0.0.1 ZYPP_LOGFILE=/dev/null
		dnf() { command dnf -y --noplugins --installroot %[1]s --releasever=1 --setopt=reposdir=%[1]s/etc/yum.repos.d --setopt=skip_if_unavailable=0 "$@"; }
		zypper() { command zypper -n --gpg-auto-import-keys --root %[1]s "$@"; }
		`, m.root) + strings.ReplaceAll(script, "/etc/", m.root+"/etc/")}
	if os.Geteuid() != 0 {
		command = append([]string{"--map-root-user"}, command...)
	}
	command = slices.Concat([]string{"unshare"}, m.unshare, command)
	cmd := exec.CommandContext(m.t.Context(), command[0], command[1:]...)
	cmd.Dir = m.root
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func (m *machine) run(script string) string {
	m.t.Helper()
	out, err := m.try(script)
	if err != nil {
		m.t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return out
}

// use gives a package manager the repository at an address, as that of r's project.
func (m *machine) use(manager, address string, r *pt.Repository) *machine {
	m.t.Helper()
	const fetch = "/usr/lib/apt/apt-helper download-file "
	name := fmt.Sprint("r", len(address))
	m.run(map[string]string{
		"apt":    fmt.Sprintf(`%s%sRelease.key /etc/%s.asc; echo "deb [signed-by=/etc/%[3]s.asc] %[2]s ./" >/etc/apt/sources.list.d/%[3]s.list`, fetch, address, name),
		"dnf":    fetch + address + r.Name + ".repo /etc/yum.repos.d/" + name + ".repo",
		"zypper": "zypper addrepo --gpgcheck-strict " + address + r.Name + ".repo",
	}[manager])
	return m
}

func (m *machine) want(path, content string) {
	m.t.Helper()
	if got, err := os.ReadFile(filepath.Join(m.root, path)); err != nil || string(got) != content {
		m.t.Errorf("%s has %.80q, want %.80q: %v", path, got, content, err)
	}
}

func TestSignatureIsOfTheSamePublication(t *testing.T) {
	t.Run("one server", func(t *testing.T) {
		r := pt.New(t, dbtest.Open(t, dbtest.SQLite(t))).Repository(t, "fruit", "rpm-md")
		testPairs(t, r, r.Publisher)
	})
	t.Run("two servers", func(t *testing.T) {
		location := dbtest.Postgres(t)
		r := pt.New(t, dbtest.Open(t, location)).Repository(t, "fruit", "rpm-md")
		testPairs(t, r, publish.New(publish.Config{DB: dbtest.Open(t, location), Events: &event.Bus{}, Blobs: r.Blobs, Projects: r.Projects}))
	})
}

// testPairs has each second half asked of other.
func testPairs(t *testing.T, r *pt.Repository, other *publish.Service) {
	const index, signature = "repodata/repomd.xml", "repodata/repomd.xml.asc"
	serial := r.Publish().Serial
	for i, c := range []struct {
		agent, first, second string
		paired               bool
	}{
		{"libdnf (Fedora Linux 42; generic; Linux.x86_64)", index, signature, true},
		{"ZYpp 17.25.7 (curl 7.88.1)", signature, index, true},
		{"ZYpp 17.36.0 (curl 8.11.1)", index, signature, true},
		{"curl/8.11.1", index, signature, false},
	} {
		want := func(from netip.Addr, path string, serial int64) {
			t.Helper()
			server := r.Publisher
			if path == c.second {
				server = other
			}
			content := pt.Must(server.OpenFor(t.Context(), system, r.Location(path), "", publish.Client{Address: from, Agent: c.agent}))
			defer content.Close()
			if string(pt.Must(io.ReadAll(content))) != text(r, fmt.Sprintf("_history/%d/%s", serial, path)) {
				t.Errorf("%s at %s does not get the %s of publication %d", c.agent, from, path, serial)
			}
		}
		here := netip.AddrFrom4([4]byte{127, 0, byte(i), 1})
		want(here, c.first, serial)
		r.Offer("x86_64", "plum", rpms(t, "plum", fmt.Sprint(i, "-1"), ""))
		next := r.Publish().Serial
		want(here.Next(), c.first, next)
		if c.paired {
			want(here, c.second, serial)
		}
		want(here, c.second, next)
		serial = next
	}
}

// TestClientsNeverSeeAnError has the repository published or rolled back before each request of
// any client, and so between repomd.xml and its signature too. The two dnfs share an address.
func TestClientsNeverSeeAnError(t *testing.T) {
	const rollbacks = 100
	s := newShop(t)
	r := s.Repository(t, "fruit:loop", "debian", "rpm-md")
	build := func(version int) {
		v := fmt.Sprint(version)
		r.Offer("x86_64", "plum", pt.Deb(t, "plum", v, v), rpms(t, "plum", v+"-1", v))
	}
	build(1)
	r.Publish()
	type client struct {
		*machine
		round string
	}
	var clients []client
	for _, c := range [][2]string{
		{"apt", "apt-get update; apt-get install -y --allow-downgrades --reinstall plum/main"},
		{"dnf", "dnf --refresh install --best plum"},
		{"dnf", "dnf --refresh install --best plum"},
		{"zypper", "zypper refresh; zypper install --force plum"},
	} {
		clients = append(clients, client{newMachine(t).use(c[0], s.url+publish.URLPath(r.Name, "main"), r), c[1]})
	}
	steps, done := 0, make(chan struct{})
	s.mu.Lock()
	step := func() {
		switch steps++; {
		case steps > 2*rollbacks:
		case steps == 1:
			build(2)
			r.Publish()
		case steps%2 == 1:
			build(steps + 1)
			resume(r)
		default:
			rollBack(r, int64(max(1, steps-2)))
		}
	}
	s.before = func() {
		// An odd number, so that requests meet new builds and rollbacks alike.
		for range 1 + len(s.asked)%2*2 {
			step()
		}
		if steps >= 2*rollbacks {
			s.before = nil
			close(done)
		}
	}
	s.mu.Unlock()
	var all sync.WaitGroup
	for _, c := range clients {
		all.Go(func() {
			for !t.Failed() {
				out, err := c.try(c.round)
				if lower := strings.ToLower(out); err != nil || strings.Contains(out, "W: ") || strings.Contains(lower, "error") || strings.Contains(lower, "fail") {
					t.Errorf("%s: %v\n%s", c.round, err, out)
				}
				select {
				case <-done:
					return
				default:
				}
			}
		})
	}
	all.Wait()
	last := settled(r, nil)
	if last.Serial != 2*rollbacks+1 {
		t.Fatalf("there were %d publications", last.Serial)
	}
	// apt has seen later versions than that of the last rollback, and takes its Release all the same.
	clients[0].run(clients[0].round)
	clients[0].want("usr/share/plum/content", fmt.Sprint(last.Held.Serial))
}
