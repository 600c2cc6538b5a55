package sandbox

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// Config describes a box. Host paths are relative to the Host's directory.
type Config struct {
	// Layers are the stores whose content makes up the root, from the bottom.
	Layers []string
	// Store is a new store that receives all changes. Once the box is closed it can be a
	// layer. Nothing in it is made durable.
	Store  string
	Mounts []Mount
	Limits Limits
}

// Mount shows a host directory in a box.
type Mount struct {
	Source, Target string
	// IsStore says that Source is a store, whose content the box may change. In any other
	// directory the box has the rights of a stranger.
	IsStore bool
}

// Limits bound the commands of a box together. Zero means no limit.
type Limits struct {
	// Processes counts threads too.
	Processes   int
	MemoryBytes int64
}

// Box is a running sandbox.
type Box struct {
	cmd     *exec.Cmd
	control *net.UnixConn
	dialing sync.Mutex
	exited  chan struct{}
	stderr  head
	limits  Limits
	group   *cgroup
}

// Start makes a box. It lasts until it is closed or this process ends.
func (h *Host) Start(ctx context.Context, c Config) (*Box, error) {
	group, err := h.cgroups.make(c.Limits)
	if err != nil {
		return nil, fmt.Errorf("cannot make a control group: %w", err)
	}
	b, err := h.spawn(group)
	if err != nil {
		group.remove()
		return nil, err
	}
	b.limits = c.Limits
	if _, _, err := enterFunc.Call(ctx, b, entry{c, group.pids != ""}, group.tasks...); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

// spawner starts boxes. Its working directory is its own, because that is the one way to hand
// a new mount namespace a directory below parents that are closed to the new process.
var spawner = sync.OnceValues(func() (thread, error) {
	t := newThread()
	return t, t.do(func() error { return os.NewSyscallError("unshare", unix.Unshare(unix.CLONE_FS)) })
})

// setupCapabilities are what process 1 needs, within its namespaces. They are passed as
// ambient because it has no IDs when it is executed.
var setupCapabilities = append([]uintptr{unix.CAP_SYS_ADMIN, unix.CAP_NET_ADMIN, unix.CAP_DAC_READ_SEARCH, unix.CAP_MKNOD}, rootCapabilities...)

// spawn starts process 1 of new namespaces, in the Host's directory.
func (h *Host) spawn(group *cgroup) (*Box, error) {
	control, theirs, err := socketPair()
	if err != nil {
		return nil, err
	}
	defer theirs.Close()
	b := &Box{control: control, exited: make(chan struct{}), group: group}
	b.cmd = &exec.Cmd{
		Path: "/proc/self/exe", Args: []string{initName},
		Env:    []string{fmt.Sprint("GOMAXPROCS=", min(runtime.GOMAXPROCS(0), 8))},
		Stderr: &b.stderr, ExtraFiles: []*os.File{theirs},
		SysProcAttr: &syscall.SysProcAttr{
			Cloneflags: unix.CLONE_NEWUSER | unix.CLONE_NEWNS | unix.CLONE_NEWPID | unix.CLONE_NEWIPC |
				unix.CLONE_NEWUTS | unix.CLONE_NEWNET | unix.CLONE_NEWCGROUP,
			AmbientCaps: setupCapabilities, Setsid: true,
		},
	}
	if group.dir != nil {
		b.cmd.SysProcAttr.UseCgroupFD, b.cmd.SysProcAttr.CgroupFD = true, int(group.dir.Fd())
	}
	if err := startIn(h.dir, b.cmd); err != nil {
		control.Close()
		return nil, fmt.Errorf("cannot make namespaces: %w", err)
	}
	go func() {
		_ = b.cmd.Wait() // gone reports the state
		close(b.exited)
	}()
	if err := h.ids.apply(b.cmd.Process.Pid); err != nil {
		b.Close()
		return nil, fmt.Errorf("cannot map IDs: %w", err)
	}
	return b, nil
}

func startIn(dir string, cmd *exec.Cmd) error {
	t, err := spawner()
	if err != nil {
		return err
	}
	return t.do(func() error {
		if err := unix.Chdir(dir); err != nil {
			return &os.PathError{Op: "chdir", Path: dir, Err: err}
		}
		defer func() { _ = unix.Chdir("/") }()
		return cmd.Start()
	})
}

func (b *Box) kill() { _ = b.cmd.Process.Kill() } // it may have ended already

// Close ends every process of the box, and returns when they and its mounts are gone.
func (b *Box) Close() {
	b.kill()
	<-b.exited
	b.control.Close()
	b.group.remove()
}

// head keeps the beginning of what is written to it.
type head struct{ text []byte }

func (h *head) Write(p []byte) (int, error) {
	h.text = append(h.text, p[:min(len(p), 500-len(h.text))]...)
	return len(p), nil
}
