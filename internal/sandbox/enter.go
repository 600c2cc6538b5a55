package sandbox

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// entry is what process 1 needs to make itself a box.
type entry struct {
	Config
	// Counted says that a control group limits the number of processes.
	Counted bool
}

var enterFunc = Define("sandbox.enter", func(_ context.Context, e entry, cgroupTasks []*os.File) (struct{}, []*os.File, error) {
	return struct{}{}, nil, e.enter(cgroupTasks)
})

func (e entry) enter(cgroupTasks []*os.File) error {
	unix.Umask(0o022)
	// When the host runs out of memory, builds go before servers. It is only a preference.
	_ = os.WriteFile("/proc/self/oom_score_adj", []byte("500"), 0)
	if err := mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return err
	}
	var held heldDirs
	defer held.close()
	c := held.hold(e.Config)
	if err := errors.Join(held.err, becomeRoot(c.Store)); err != nil {
		return err
	}
	steps := []func() error{c.mountRoot, c.mountSystem, c.mountExtras, pivot, setUpNetwork, e.setRlimits,
		func() error { return confine(cgroupTasks) }}
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// heldDirs keeps host directories within reach after the worker's identity is given up.
type heldDirs struct {
	files []*os.File
	err   error
}

// hold returns c with paths that lead through open directories.
func (h *heldDirs) hold(c Config) Config {
	open := func(name string) string {
		f, err := os.OpenFile(name, unix.O_PATH|unix.O_DIRECTORY, 0)
		if err != nil {
			h.err = err
			return ""
		}
		h.files = append(h.files, f)
		return fmt.Sprint("/proc/self/fd/", f.Fd())
	}
	c.Store = open(c.Store)
	for i := range c.Layers {
		c.Layers[i] = open(c.Layers[i])
	}
	for i := range c.Mounts {
		c.Mounts[i].Source = open(c.Mounts[i].Source)
	}
	return c
}

func (h *heldDirs) close() { closeAll(h.files) }

// becomeRoot enters a store, and trades the worker's identity for that of the box's root.
func becomeRoot(store string) error {
	return errors.Join(
		os.Chdir(store),
		os.NewSyscallError("setgroups", syscall.Setgroups(nil)),
		os.NewSyscallError("setresgid", syscall.Setresgid(0, 0, 0)),
		os.NewSyscallError("setresuid", syscall.Setresuid(0, 0, 0)),
	)
}

func mount(source, target, kind string, flags uintptr, options string) error {
	if err := unix.Mount(source, target, kind, flags, options); err != nil {
		return fmt.Errorf("mount %s on %s: %w", source, target, err)
	}
	return nil
}

// mountRoot mounts the overlay and makes it the working directory.
func (c Config) mountRoot() error {
	for _, dir := range []string{contentDir, scratchDir, scratchDir + "/work", scratchDir + "/empty", scratchDir + "/root"} {
		if err := os.Mkdir(dir, 0o755); err != nil {
			return err
		}
	}
	lower := []string{scratchDir + "/empty"}
	if len(c.Layers) > 0 {
		lower = nil
	}
	for _, layer := range slices.Backward(c.Layers) {
		lower = append(lower, layer+"/"+contentDir)
	}
	options := fmt.Sprintf("lowerdir=%s,upperdir=%s,workdir=%s/work,userxattr,volatile", strings.Join(lower, ":"), contentDir, scratchDir)
	if err := mount("overlay", scratchDir+"/root", "overlay", unix.MS_NODEV, options); err != nil {
		return err
	}
	return os.Chdir(scratchDir + "/root")
}

// mountOn mounts at a path below the working directory. The layers are not trusted and the
// host is still in sight, so whatever is in the way, such as a link, is replaced.
func mountOn(source, target, kind string, flags uintptr, options string) error {
	dir := "."
	for name := range strings.SplitSeq(path.Clean("/" + target)[1:], "/") {
		dir = path.Join(dir, name)
		if info, err := os.Lstat(dir); err == nil && info.IsDir() {
			continue
		}
		_ = os.Remove(dir) // if that matters, Mkdir fails
		if err := os.Mkdir(dir, 0o755); err != nil {
			return err
		}
	}
	return mount(source, dir, kind, flags, options)
}

func (c Config) mountSystem() error {
	const inert = unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC
	shm := "mode=1777"
	if c.Limits.MemoryBytes > 0 {
		shm += fmt.Sprint(",size=", c.Limits.MemoryBytes)
	}
	if err := mountOn("tmpfs", "dev", "tmpfs", inert, "mode=755,size=1m"); err != nil {
		return err
	}
	err := errors.Join(
		mountOn("proc", "proc", "proc", inert, ""),
		mountOn("devpts", "dev/pts", "devpts", unix.MS_NOSUID|unix.MS_NOEXEC, "newinstance,ptmxmode=666,mode=620,gid=5,max=256"),
		mountOn("tmpfs", "dev/shm", "tmpfs", unix.MS_NOSUID|unix.MS_NODEV, shm),
	)
	if err != nil {
		return err
	}
	for _, name := range []string{"null", "zero", "full", "random", "urandom", "tty"} {
		err = errors.Join(err, os.WriteFile("dev/"+name, nil, 0o666), mount("/dev/"+name, "dev/"+name, "", unix.MS_BIND, ""))
	}
	for name, target := range map[string]string{
		"fd": "/proc/self/fd", "stdin": "/proc/self/fd/0", "stdout": "/proc/self/fd/1", "stderr": "/proc/self/fd/2", "ptmx": "pts/ptmx",
	} {
		err = errors.Join(err, os.Symlink(target, "dev/"+name))
	}
	// Machines in a cloud are often given secrets on the kernel's command line.
	return errors.Join(err, mount("/dev/null", "proc/cmdline", "", unix.MS_BIND, ""))
}

func (c Config) mountExtras() error {
	for _, m := range c.Mounts {
		if m.IsStore {
			m.Source += "/" + contentDir
			if err := os.Mkdir(m.Source, 0o755); err != nil && !errors.Is(err, os.ErrExist) {
				return err
			}
		}
		if err := mountOn(m.Source, m.Target, "", unix.MS_BIND, ""); err != nil {
			return err
		}
	}
	return nil
}

// pivot makes the working directory the root, and lets go of the host's file systems.
func pivot() error {
	if err := unix.PivotRoot(".", "."); err != nil {
		return os.NewSyscallError("pivot_root", err)
	}
	return errors.Join(os.NewSyscallError("umount", unix.Unmount(".", unix.MNT_DETACH)), os.Chdir("/"))
}

func setUpNetwork() error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return os.NewSyscallError("socket", err)
	}
	defer unix.Close(fd)
	loopback, err := unix.NewIfreq("lo")
	if err != nil {
		return err
	}
	loopback.SetUint16(unix.IFF_UP | unix.IFF_LOOPBACK | unix.IFF_RUNNING)
	return errors.Join(
		os.NewSyscallError("bring loopback up", unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, loopback)),
		os.NewSyscallError("sethostname", unix.Sethostname([]byte(Hostname))),
		os.NewSyscallError("setdomainname", unix.Setdomainname([]byte("(none)"))),
	)
}

func (e entry) setRlimits() error {
	var core, processes unix.Rlimit
	err := errors.Join(unix.Getrlimit(unix.RLIMIT_CORE, &core), unix.Getrlimit(unix.RLIMIT_NPROC, &processes))
	if err != nil {
		return err
	}
	core.Cur = 0
	if e.Limits.Processes > 0 && !e.Counted {
		most := min(processes.Max, uint64(e.Limits.Processes+spareProcesses))
		processes = unix.Rlimit{Cur: most, Max: most}
	}
	return os.NewSyscallError("setrlimit", errors.Join(unix.Setrlimit(unix.RLIMIT_CORE, &core), unix.Setrlimit(unix.RLIMIT_NPROC, &processes)))
}
