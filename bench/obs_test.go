//go:build bench

package bench

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/debian"
)

// obs is the backend of OBS, from Debian's package, in namespaces of its own. It has no Rails
// in front, and so checks no login and no permission.
type obs struct {
	endpoint
	dir string
}

// startOBS runs one until the benchmark ends. Its project Debian:12 will find debs in "standard".
func startOBS(b *testing.B, debs []string) *obs {
	o := &obs{dir: b.TempDir()}
	// Installed, the package would start its services on the host.
	output(b, exec.Command("dpkg-deb", "--extract", debian.Package(b, debian.Suite, "obs-server"), filepath.Join(o.dir, "package")))
	for _, deb := range debs {
		name, _, _ := strings.Cut(filepath.Base(deb), "_")
		output(b, exec.Command("install", "-Dm644", deb, filepath.Join(o.dir, "data/build/Debian:12/standard/x86_64/:full", name+".deb")))
	}

	cmd := exec.Command("unshare", "--net", "--mount-proc", "--pid", "--kill-child", "testdata/obs-backend", o.dir)
	cmd.Env, cmd.Stderr = []string{"PATH=/usr/sbin:/usr/bin:/sbin:/bin", "HOME=" + o.dir}, b.Output()
	input, err := cmd.StdinPipe()
	check(b, err)
	said, err := cmd.StdoutPipe()
	check(b, err)
	check(b, cmd.Start())
	b.Cleanup(func() {
		check(b, input.Close())
		check(b, cmd.Wait())
	})
	if _, err := bufio.NewReader(said).ReadString('\n'); err != nil {
		b.Fatalf("OBS did not start:\n%s", o.logs())
	}
	o.endpoint = endpoint{url: "http://127.0.0.1:5352", enter: []string{"nsenter", "--net", "--target", strconv.Itoa(cmd.Process.Pid)}}
	return o
}

// logs returns the end of each daemon's log, and of the last build's.
func (o *obs) logs() string {
	files, _ := filepath.Glob(filepath.Join(o.dir, "log/*"))
	var ends strings.Builder
	for _, file := range append(files, filepath.Join(o.dir, "worker/root/.build.log")) {
		log, _ := os.ReadFile(file)
		fmt.Fprintf(&ends, "== %s\n%s\n", filepath.Base(file), log[max(0, len(log)-2000):])
	}
	return ends.String()
}
