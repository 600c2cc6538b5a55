//go:build full

package dist

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/fixture/debian"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
)

const (
	adminPassword = "a password for tests"
	// startTime and buildTime bound waits, on a machine that other tests share.
	startTime, buildTime = 3 * time.Minute, 30 * time.Minute
)

// start runs a command until the test ends, or the returned function is called.
func start(t *testing.T, cmd *exec.Cmd) (stop func()) {
	t.Helper()
	var output strings.Builder
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &output, &output, 10*time.Second
	check(t, cmd.Start())
	stop = func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
	}
	t.Cleanup(func() {
		if stop(); t.Failed() {
			t.Logf("%q printed:\n%s", cmd.Args, &output)
		}
	})
	return stop
}

func eventually(t *testing.T, patience time.Duration, try func() error) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for err := try(); err != nil; err = try() {
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
		time.Sleep(time.Second)
	}
}

// service is a Packhouse on loopback, however it was started.
type service struct{ address, password string }

// newService chooses a free address.
func newService(t *testing.T) service {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	return service{listener.Addr().String(), adminPassword}
}

func serve(t *testing.T, args ...string) service {
	s := newService(t)
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env = append(os.Environ(), "PACKHOUSE_LISTEN="+s.address, "PACKHOUSE_ADMIN_PASSWORD="+s.password)
	start(t, cmd)
	s.await(t)
	return s
}

func (s service) url() string { return "http://" + s.address }

func (s service) await(t *testing.T) {
	t.Helper()
	eventually(t, startTime, func() error {
		_, err := service{address: s.address}.try("GET", "/about", nil)
		return err
	})
}

func (s service) try(method, path string, body io.Reader) (string, error) {
	request, err := http.NewRequest(method, s.url()+path, body)
	if err != nil {
		return "", err
	}
	if s.password != "" {
		request.SetBasicAuth("Admin", s.password)
	}
	response, err := (&http.Client{Timeout: buildTime}).Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s %s: %s\n%s", method, path, response.Status, text)
	}
	return string(text), err
}

func (s service) do(t *testing.T, method, path string, body io.Reader) string {
	t.Helper()
	text, err := s.try(method, path, body)
	check(t, err)
	return text
}

func (s service) get(t *testing.T, path string) string {
	t.Helper()
	return s.do(t, "GET", path, nil)
}

// checkOut makes a project with repositories of Debian 12, and returns osc in a new package of it.
func (s service) checkOut(t *testing.T, project, name string, repositories ...string) *osc.Client {
	meta := fmt.Sprintf(`<project name=%q><title/><description/>`, project)
	for _, r := range repositories {
		meta += fmt.Sprintf(`<repository name=%q><path project="Debian:12" repository=%[1]q/><arch>x86_64</arch></repository>`, r)
	}
	o := osc.V1.Login(t, s.url(), "Admin", s.password)
	o.Input(meta+"</project>").Run("meta", "prj", project, "-F", "-")
	o.Run("checkout", project)
	o.In(project).Run("mkpac", name)
	return o.In(project + "/" + name)
}

// awaitPublished fails with the log of a build that does not succeed.
func (s service) awaitPublished(t *testing.T, project, repository, name string) {
	t.Helper()
	failed := regexp.MustCompile(`code="(failed|broken|unresolvable|excluded)"`)
	eventually(t, buildTime, func() error {
		result := s.get(t, "/build/"+project+"/_result?repository="+repository)
		if failed.MatchString(result) && !strings.Contains(result, "dirty") {
			log, _ := s.try("GET", "/build/"+project+"/"+repository+"/x86_64/"+name+"/_log?start=-6000", nil)
			t.Fatal(result, log)
		}
		if !strings.Contains(result, `code="succeeded"`) || !strings.Contains(result, `code="published"`) || strings.Contains(result, "dirty") {
			return fmt.Errorf("not published: %s", result)
		}
		return nil
	})
}

// aptSystem returns a clean Debian that knows a project's repository.
func (s service) aptSystem(t *testing.T, project string) *debian.Overlay {
	repository := "/repositories/" + project + "/standard/"
	system := debian.NewOverlay(t, debian.Root(t, systemPackages...))
	system.WriteFile("/etc/apt/keyrings/packhouse.asc", []byte(s.get(t, repository+"Release.key")))
	system.WriteFile("/etc/apt/sources.list.d/packhouse.list", []byte("deb [signed-by=/etc/apt/keyrings/packhouse.asc] "+s.url()+repository+" ./\n"))
	system.Run("apt-get", "update", "--error-on=any")
	return system
}

// mainJob commits a program with osc, and installs what was built of it with apt.
func (s service) mainJob(t *testing.T) {
	o := s.checkOut(t, "fruit", "plum", "standard")
	o.WriteFile("plum.dsc", "Format: 3.0 (native)\nSource: plum\nVersion: 1.0\nArchitecture: any\n")
	o.WriteFile("debian.control", "Source: plum\nMaintainer: Tests <tests@packhouse.invalid>\n\nPackage: plum\nArchitecture: any\nDescription: a fruit\n")
	o.WriteFile("debian.main.c", "#include <stdio.h>\nint main(void) { puts(\"ripe\"); }\n")
	o.WriteFile("debian.rules", "#!/usr/bin/make -f\nclean build:\nbinary:\n\tmkdir -p debian/tmp/DEBIAN debian/tmp/usr/bin\n"+
		"\tcc -o debian/tmp/usr/bin/plum debian/main.c\n\tdpkg-gencontrol\n\tdpkg-deb --build debian/tmp ..\n")
	o.Run("addremove")
	o.Run("commit", "-m", "Import")
	s.awaitPublished(t, "fruit", "standard", "plum")
	system := s.aptSystem(t, "fruit")
	system.Run("apt-get", "install", "-y", "plum")
	wantAll(t, system.Run("plum"), "ripe")
}
