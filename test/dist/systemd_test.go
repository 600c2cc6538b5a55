//go:build full

package dist

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/debian"
)

var systemPackages = []string{"apt", "rpm", "systemd", "uidmap"}

// machine is Debian with systemd as process 1, in a container that shares the test's network.
type machine struct {
	t            *testing.T
	root, leader string
}

// boot shows the release at /mnt.
func (r release) boot(t *testing.T) *machine {
	m := &machine{t: t, root: filepath.Join(t.TempDir(), "root")}
	run(t, "cp", "-a", debian.Root(t, systemPackages...), m.root)
	const enter = `root=$1 dist=$2; shift 2
for group; do echo $$ >"$group/cgroup.procs"; done
mount -t tmpfs tmpfs /run
exec systemd-nspawn --quiet --keep-unit --register=no --resolv-conf=off --timezone=off --link-journal=no --console=pipe \
	--directory="$root" --bind-ro="$dist:/mnt" --boot systemd.unit=basic.target`
	cmd := exec.Command("unshare", append([]string{"--mount", "sh", "-ec", enter, "sh", m.root, r.dir}, controlGroups(t)...)...)
	start(t, cmd)
	eventually(t, startTime, func() error {
		children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", cmd.Process.Pid))
		m.leader = strings.TrimSpace(string(children))
		// Until then the process has not left the host's root.
		if name, _ := os.ReadFile("/proc/" + m.leader + "/comm"); string(name) != "systemd\n" {
			return fmt.Errorf("the container's first process is %q", name)
		}
		_, err := m.try("systemctl is-active basic.target")
		return err
	})
	// A real machine's /proc has no covered parts.
	m.run("mount -t proc proc /proc")
	t.Cleanup(func() {
		if t.Failed() {
			journal, _ := m.try("journalctl --lines=60 --unit='packhouse*'")
			t.Log(journal)
		}
	})
	return m
}

// controlGroups makes a group for the container below the test's own, in each hierarchy that systemd manages.
func controlGroups(t *testing.T) (groups []string) {
	membership, err := os.ReadFile("/proc/self/cgroup")
	check(t, err)
	name := "packhouse-test-" + rand.Text()
	tops := map[string]string{"": "/sys/fs/cgroup", "name=systemd": "/sys/fs/cgroup/systemd"}
	if _, err := os.Stat("/sys/fs/cgroup/unified"); err == nil {
		tops[""] = "/sys/fs/cgroup/unified"
	}
	for line := range strings.FieldsSeq(string(membership)) {
		if fields := strings.SplitN(line, ":", 3); tops[fields[1]] != "" {
			group := filepath.Join(tops[fields[1]], fields[2], name)
			check(t, os.Mkdir(group, 0o755))
			t.Cleanup(func() { run(t, "find", group, "-type", "d", "-delete") })
			groups = append(groups, group)
		}
	}
	return groups
}

func (m *machine) try(script string) (string, error) {
	cmd := exec.Command("nsenter", "--target", m.leader, "--mount", "--pid", "--uts", "--ipc", "sh", "-ec", script)
	cmd.Env = []string{"PATH=/usr/sbin:/usr/bin", "HOME=/root", "LC_ALL=C.UTF-8", "DEBIAN_FRONTEND=noninteractive"}
	out, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", script, err, out)
	}
	return string(out), err
}

func (m *machine) run(script string) string {
	m.t.Helper()
	out, err := m.try(script)
	check(m.t, err)
	return out
}

func (m *machine) states() string {
	return strings.Join(strings.Fields(m.run("systemctl is-active packhouse packhouse-worker || true")), " ")
}

func (m *machine) wantStates(want string) {
	m.t.Helper()
	if got := m.states(); got != want {
		m.t.Fatalf("the server and the worker are %q, want %q", got, want)
	}
}

// lifeOfPackage installs, starts both services as docs/installing.md says, upgrades and removes.
func (r release) lifeOfPackage(t *testing.T, install, upgrade, remove string, use func(service)) *machine {
	m, s := r.boot(t), newService(t)
	m.run("echo other:100000:65536 | tee /etc/subuid >/etc/subgid; " + install)
	m.wantStates("inactive inactive")
	if complaints := m.run("systemd-analyze verify --man=no packhouse.service packhouse-worker.service"); complaints != "" {
		t.Error(complaints)
	}
	m.run(fmt.Sprintf(`cd /etc/packhouse
printf '%%s\n' PACKHOUSE_LISTEN=%s 'PACKHOUSE_DISTRO="debian:12=%s"' >>server.env
echo PACKHOUSE_SERVER=%s >>worker.env
systemctl enable --now packhouse`, s.address, r.mirror, s.url()))
	s.await(t)
	s.password = strings.TrimSpace(m.run("packhouse-admin password"))
	m.run(`echo "PACKHOUSE_TOKEN=$(packhouse-admin token)" >>/etc/packhouse/worker.env; systemctl enable --now packhouse-worker`)
	eventually(t, startTime, func() error {
		if status := s.get(t, "/worker/_status"); !strings.Contains(status, "<idle ") {
			return fmt.Errorf("no worker: %s", status)
		}
		return nil
	})
	use(s)
	for _, secret := range []string{"/var/lib/packhouse/master.key", "/etc/packhouse/server.env"} {
		wantAll(t, m.run("! runuser -u packhouse-worker -- wc "+secret), "Permission denied")
	}

	const processes = "systemctl show --value --property=MainPID packhouse packhouse-worker"
	before := strings.Fields(m.run(processes))
	m.run(upgrade)
	s.await(t)
	m.wantStates("active active")
	if after := strings.Fields(m.run(processes)); after[0] == before[0] || after[1] == before[1] {
		t.Errorf("the upgrade left a process running: %s, then %s", before, after)
	}
	if ranges := m.run("cat /etc/subuid /etc/subgid"); ranges != strings.Repeat("other:100000:65536\npackhouse-worker:165536:65536\n", 2) {
		t.Error(ranges)
	}

	m.run(remove)
	m.wantStates("inactive inactive")
	m.run("test ! -e /usr/bin/packhouse; test -s /var/lib/packhouse/master.key")
	return m
}

func (r release) testDeb(t *testing.T) {
	m := r.lifeOfPackage(t, "apt-get install -y /mnt/*_amd64.deb", "dpkg -i /mnt/*_amd64.deb", "dpkg --purge packhouse", func(s service) { s.mainJob(t) })
	m.run("test ! -e /var/cache/packhouse-worker")
}

// The RPM's requirements are there, but dpkg has installed them.
func (r release) testRPM(t *testing.T) {
	const rpm = " --nodeps /mnt/*.x86_64.rpm"
	r.lifeOfPackage(t, "rpm -i"+rpm+"; rpm --verify --nodeps packhouse; ls $(rpm -qR packhouse | grep ^/)", "rpm --reinstall"+rpm, "rpm -e packhouse", func(service) {})
}
