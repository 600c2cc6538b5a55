package sandbox

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// A box's group is named by groupPrefix, the worker's process ID and a random word. It lies
// below the worker's own group, whose limits therefore hold for builds too.
const groupPrefix = "packhouse-"

// cgroups holds the directories in which groups can be made, by controller. One that the host
// does not allow is empty.
type cgroups struct {
	pids, memory string
	unified      bool
}

var hostCgroups = sync.OnceValue(func() cgroups {
	membership, _ := os.ReadFile("/proc/self/cgroup")
	c := findCgroups("/sys/fs/cgroup", string(membership))
	removeStale(c.pids)
	removeStale(c.memory)
	return c
})

// findCgroups looks below top for the groups that membership, from /proc/self/cgroup, names.
func findCgroups(top, membership string) (c cgroups) {
	var unified string
	for line := range strings.Lines(membership) {
		fields := strings.SplitN(strings.TrimSuffix(line, "\n"), ":", 3)
		if len(fields) != 3 {
			continue
		}
		dir := filepath.Join(top, fields[1], fields[2])
		switch {
		case unix.Access(dir, unix.W_OK) != nil:
		case fields[1] == "pids":
			c.pids = dir
		case fields[1] == "memory":
			c.memory = dir
		case fields[1] == "":
			unified = dir
		}
	}
	if c.pids != "" || c.memory != "" || unified == "" {
		return c
	}
	return takeUnified(unified)
}

// takeUnified turns on the controllers of a version 2 group for its children. Such a group
// can hold no process, so this one moves into a child. If it has company, the group is not
// its to change.
func takeUnified(dir string) cgroups {
	read := func(name string) []string {
		data, _ := os.ReadFile(filepath.Join(dir, name))
		return strings.Fields(string(data))
	}
	self, offered, leaf := strconv.Itoa(os.Getpid()), read("cgroup.controllers"), filepath.Join(dir, "worker")
	if !slices.Contains(offered, "pids") || !slices.Contains(offered, "memory") || !slices.Equal(read("cgroup.procs"), []string{self}) {
		return cgroups{}
	}
	if os.MkdirAll(leaf, 0o755) != nil || set(leaf, "cgroup.procs", self) != nil || set(dir, "cgroup.subtree_control", "+pids +memory") != nil {
		return cgroups{}
	}
	return cgroups{pids: dir, memory: dir, unified: true}
}

func set(dir, name string, value any) error {
	return os.WriteFile(filepath.Join(dir, name), fmt.Append(nil, value), 0o644)
}

// removeStale removes the groups of workers that were killed. It runs before this process
// has made any, and the kernel refuses for a group that is in use.
func removeStale(parent string) {
	entries, _ := os.ReadDir(parent)
	for _, e := range entries {
		var pid int
		if n, _ := fmt.Sscanf(e.Name(), groupPrefix+"%d-", &pid); n == 1 && pid > 0 && (pid == os.Getpid() || errors.Is(unix.Kill(pid, 0), unix.ESRCH)) {
			_ = unix.Rmdir(filepath.Join(parent, e.Name()))
		}
	}
}

// cgroup is the control group of one box: its directory for each controller that limits it.
type cgroup struct {
	pids, memory string
	// A box joins a version 2 group by dir, and version 1 groups by tasks.
	dir   *os.File
	tasks []*os.File
}

func (c cgroups) make(l Limits) (*cgroup, error) {
	g := &cgroup{}
	name := fmt.Sprintf("%s%d-%.8s", groupPrefix, os.Getpid(), rand.Text())
	if c.pids != "" && l.Processes > 0 {
		g.pids = filepath.Join(c.pids, name)
	}
	if c.memory != "" && l.MemoryBytes > 0 {
		g.memory = filepath.Join(c.memory, name)
	}
	if err := g.create(l, c.unified); err != nil {
		g.remove()
		return nil, err
	}
	return g, nil
}

func (g *cgroup) dirs() []string {
	return slices.DeleteFunc(slices.Compact([]string{g.pids, g.memory}), func(dir string) bool { return dir == "" })
}

func (g *cgroup) create(l Limits, unified bool) (err error) {
	for _, dir := range g.dirs() {
		if err := os.Mkdir(dir, 0o755); err != nil {
			return err
		}
		if unified {
			g.dir, err = os.Open(dir)
		} else {
			var tasks *os.File
			tasks, err = os.OpenFile(filepath.Join(dir, "tasks"), os.O_WRONLY, 0)
			g.tasks = append(g.tasks, tasks)
		}
		if err != nil {
			return err
		}
	}
	if g.pids != "" {
		err = set(g.pids, "pids.max", l.Processes+spareProcesses)
	}
	// A kernel that does not account for swap lacks the second file of each pair.
	if g.memory != "" && unified {
		err = errors.Join(err, set(g.memory, "memory.max", l.MemoryBytes))
		_ = set(g.memory, "memory.swap.max", 0)
	} else if g.memory != "" {
		err = errors.Join(err, set(g.memory, "memory.limit_in_bytes", l.MemoryBytes))
		_ = set(g.memory, "memory.memsw.limit_in_bytes", l.MemoryBytes)
	}
	return err
}

// watch returns a function that says which limit the kernel has enforced since, if any.
func (g *cgroup) watch() func() error {
	refusedBefore, killedBefore := g.events()
	return func() error {
		switch refused, killed := g.events(); {
		case refused > refusedBefore:
			return ErrProcesses
		case killed > killedBefore:
			return ErrMemory
		}
		return nil
	}
}

// events returns how many forks were refused, and how many processes were killed for memory.
func (g *cgroup) events() (refused, killed int64) {
	count := func(dir, name, label string) int64 {
		if dir == "" {
			return 0
		}
		data, _ := os.ReadFile(filepath.Join(dir, name))
		return numberAfter(data, label)
	}
	memoryEvents := "memory.oom_control"
	if g.dir != nil {
		memoryEvents = "memory.events"
	}
	return count(g.pids, "pids.events", "max "), count(g.memory, memoryEvents, "oom_kill ")
}

func (g *cgroup) remove() {
	closeAll(g.tasks)
	g.dir.Close()
	for _, dir := range g.dirs() {
		_ = unix.Rmdir(dir) // or else at the next start
	}
}
