package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/ordinary"
)

// hostile returns a recipe that fails unless each of its attempts on the test's server does.
func (s *scene) hostile(name, preamble string) files {
	return spec(name, preamble, fmt.Sprintf(`refused() { if "$@"; then echo "SUCCEEDED: $*"; exit 1; fi; }
refused bash -c 'echo > /dev/tcp/%s'
refused ls %s
refused ls /proc/1/root/%[2]s
refused touch /usr/bin/left-behind
refused test -e /tmp/left-behind -o -e ~/left-behind -o -e /dev/shm/left-behind
refused grep -qs 'left-behin[d]' /proc/[0-9]*/comm
touch /tmp/left-behind ~/left-behind /dev/shm/left-behind
cp /bin/sleep /tmp/left-behind; chmod +x /tmp/left-behind
setsid /tmp/left-behind 1200 >/dev/null 2>&1 &`, strings.Replace(strings.TrimPrefix(s.url, "http://"), ":", "/", 1), s.data))
}

func (s *scene) wantIsolated(t *testing.T, project, preamble string) {
	s.project(t, project, rpmBase)
	for _, name := range []string{"first", "second"} {
		s.commit(t, project, name, s.hostile(name, preamble))
		s.settle(t, project)
	}
	wantAll(t, s.log(t, project, "second"), "Connection refused", "No such file or directory", "Permission denied")
	names, _ := filepath.Glob("/proc/[0-9]*/comm")
	for _, path := range names {
		if name, _ := os.ReadFile(path); string(name) == "left-behind\n" {
			t.Errorf("%s outlived its build", path)
		}
	}
}

func (s *scene) testHostileRecipe(t *testing.T) { s.wantIsolated(t, "test:hostile", "") }

func (s *scene) testOrdinaryWorker(t *testing.T) {
	user := ordinary.New(t)
	cmd := user.Command(user.Install(s.binary), "worker", "--server", s.url, "--name", "ordinary", "--label", "plain", "--slots", "1")
	cmd.Env = append(cmd.Env, "PACKHOUSE_TOKEN="+strings.TrimSpace(run(t, s.binary, "admin", "token", "--data", s.data)))
	worker := start(t, cmd)
	s.wantIsolated(t, "test:ordinary", "#!BuildConstraint: hostlabel plain")
	wantAll(t, s.get(t, "/build/test:ordinary/main/x86_64/_jobhistory"), `workerid="ordinary`)
	if err := worker.stop(syscall.SIGTERM); err != nil {
		t.Error(err)
	}
}

func (s *scene) testLocalBuild(t *testing.T) {
	user := ordinary.New(t)
	binary := user.Install(s.binary)
	write := func(name string, sources files) {
		for file, content := range sources {
			cmd := user.Command("sh", "-c", `mkdir -p "${0%/*}" && cat > "$0"`, filepath.Join("fruit", name, file))
			cmd.Stdin = strings.NewReader(content)
			if output, err := cmd.CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, output)
			}
		}
	}
	build := func(input string, succeeds bool, args ...string) string {
		cmd := user.Command(append([]string{binary, "build", "--distro", "debian:12=" + s.mirror}, args...)...)
		cmd.Stdin = strings.NewReader(input)
		output, err := cmd.CombinedOutput()
		if succeeds != (err == nil) {
			t.Fatalf("%v: %s", err, output)
		}
		return string(output)
	}
	write("fig", loose("fig", "plum", "plum", "cp /usr/bin/plum debian/tmp/usr/bin/fig"))
	write("plum", loose("plum", "make", "dpkg", "echo ripe > debian/tmp/usr/bin/plum"))
	wantAll(t, build("", true, "fruit"), "dpkg-deb: building package 'fig'", "fruit/binaries/plum_1.0+1.1_amd64.deb")
	wantAll(t, run(t, "dpkg-deb", "--contents", filepath.Join(user.Home, "fruit/binaries/fig_1.0+1.1_amd64.deb")), "./usr/bin/fig")
	if again := build("", true, "fruit", "--out", "again"); strings.Contains(again, "dpkg-deb") || !strings.Contains(again, "again/fig_1.0+1.1_amd64.deb") {
		t.Errorf("the second run printed:\n%s", again)
	}

	write("plum", loose("plum", "make", "dpkg", "echo bruised > /tmp/evidence; false"))
	wantAll(t, build("echo \"$(id -un) found $(cat /tmp/evidence)\"\n", false, "fruit/plum", "--shell"), "abuild found bruised", "plum (Debian_12) is failed")
}

// testKill ends the server in the middle of a build and of a stream of commits.
func (s *scene) testKill(t *testing.T) {
	const project = "test:kill"
	demoHistory := func() string {
		return s.get(t, "/build/demo/Debian_12/x86_64/_jobhistory") + s.get(t, "/build/demo/RPM/x86_64/_jobhistory")
	}
	before := demoHistory()
	s.project(t, project, rpmBase)
	s.commit(t, project, "slow", spec("slow", "", "sleep 5"))
	s.commit(t, "test", "notes", files{"0": "0"})
	s.watch(t, project, func(r result) bool { return r.Statuses[0].Code == "building" })

	acknowledged, killed := 0, make(chan error, 1)
	for i := 1; i < 1000; i++ {
		if i == 20 {
			go func() { killed <- s.stop(syscall.SIGKILL) }()
		}
		if _, err := s.try(http.MethodPut, fmt.Sprint("/source/test/notes/", i), fmt.Sprint(i)); err != nil && i >= 20 {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		acknowledged = i
	}
	if err := <-killed; err == nil {
		t.Fatal("the server ended before it was killed")
	}

	s.serve(t)
	for i := range acknowledged + 1 {
		if got := s.get(t, fmt.Sprint("/source/test/notes/", i)); got != fmt.Sprint(i) {
			t.Errorf("commit %d became %q", i, got)
		}
	}
	s.settle(t, project)
	wantAll(t, s.get(t, "/build/"+project+"/main/x86_64/_jobhistory"), `code="dropped"`, `code="succeeded"`)
	s.await(t, "To install the deb")
	if after := demoHistory(); after != before || strings.Contains(s.text(), s.password) {
		t.Errorf("the second start built again, or showed the password:\n%s\n%s", after, s.text())
	}
	if err := s.stop(syscall.SIGTERM); err != nil {
		t.Errorf("stopping: %v", err)
	}
}
