package sandbox

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

// A host has its controllers in one version only. Here a directory stands for version 2, with
// the files of the kernel's admin-guide/cgroup-v2.rst.
func unifiedTree(t *testing.T, controllers, processes string) (top, own string) {
	t.Helper()
	top = t.TempDir()
	own = filepath.Join(top, "system.slice/worker.service")
	if err := errors.Join(os.MkdirAll(own, 0o755), set(own, "cgroup.controllers", controllers), set(own, "cgroup.procs", processes)); err != nil {
		t.Fatal(err)
	}
	return top, own
}

const unifiedMembership = "0::/system.slice/worker.service\n"

func TestUnifiedGroup(t *testing.T) {
	self := strconv.Itoa(os.Getpid())
	top, own := unifiedTree(t, "cpu memory pids\n", self+"\n")
	g, err := findCgroups(top, unifiedMembership).make(Limits{Processes: 100, MemoryBytes: 1 << 30})
	if err != nil {
		t.Fatal(err)
	}
	defer g.remove()
	if g.dir == nil || g.pids != g.memory || filepath.Dir(g.pids) != own {
		t.Fatalf("got %+v", g)
	}
	for file, want := range map[string]string{
		own + "/worker/cgroup.procs": self, own + "/cgroup.subtree_control": "+pids +memory",
		g.pids + "/pids.max": "132", g.memory + "/memory.max": "1073741824", g.memory + "/memory.swap.max": "0",
	} {
		if got, _ := os.ReadFile(file); string(got) != want {
			t.Errorf("%s has %q, want %q", file, got, want)
		}
	}
	for _, c := range []struct {
		file, events string
		want         error
	}{
		{"memory.events", "low 0\nhigh 0\nmax 9\noom 0\noom_kill 0\noom_group_kill 0\n", nil},
		{"memory.events", "low 0\nhigh 0\nmax 9\noom 1\noom_kill 1\noom_group_kill 0\n", ErrMemory},
		{"pids.events", "max 2\n", ErrProcesses},
	} {
		overrun := g.watch()
		if err := set(g.pids, c.file, c.events); err != nil {
			t.Fatal(err)
		}
		if got := overrun(); !errors.Is(got, c.want) {
			t.Errorf("after %q: %v, want %v", c.events, got, c.want)
		}
	}
}

func TestUnifiedGroupThatIsNotOurs(t *testing.T) {
	self := strconv.Itoa(os.Getpid())
	for controllers, processes := range map[string]string{"memory pids": "1\n" + self, "cpu": self} {
		top, own := unifiedTree(t, controllers, processes)
		got := findCgroups(top, unifiedMembership)
		if files, _ := os.ReadDir(own); got != (cgroups{}) || len(files) != 2 {
			t.Errorf("%s: got %+v, and the group has %v", controllers, got, files)
		}
	}
}
