package sandbox

import (
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// initName is the name under which this program is process 1 of a box.
	initName = "packhouse-sandbox"
	// controlFD is where that process finds its socket.
	controlFD = 3
)

var initialized bool

// Init must be the first call in main and in TestMain. In a process that was started to be
// a box, it does not return.
func Init() {
	initialized = true
	if len(os.Args) != 1 || os.Args[0] != initName {
		return
	}
	// Only as process 1 is it safe to signal every process in sight.
	if os.Getpid() != 1 {
		fmt.Fprintln(os.Stderr, initName, "is not for starting by hand")
		os.Exit(2)
	}
	fmt.Fprintln(os.Stderr, serve())
	unix.Exit(0)
}

// serve takes calls until the socket closes.
func serve() error {
	// No other goroutine may take the first thread: the kernel accounts memory by it.
	runtime.LockOSThread()
	// Commands can neither end this process nor inherit ignored signals from it.
	signal.Notify(make(chan os.Signal, 1))
	// Go leaves the C libraries' own signals alone, and make starts its children with one ignored.
	for _, number := range []uintptr{32, 34} {
		var byDefault [4]uint64
		_, _, _ = unix.RawSyscall6(unix.SYS_RT_SIGACTION, number, uintptr(unsafe.Pointer(&byDefault)), 0, 8, 0, 0)
	}
	if err := closeInherited(); err != nil {
		return err
	}
	control, err := connection(os.NewFile(controlFD, "control"))
	if err != nil {
		return err
	}
	for {
		var name string
		files, err := receive(control, &name)
		if err != nil {
			return err
		}
		if handlers[name] == nil || len(files) != 1 {
			return fmt.Errorf("cannot call %q", name)
		}
		conn, err := connection(files[0])
		if err != nil {
			return err
		}
		go func() {
			defer conn.Close()
			handlers[name](conn)
		}()
	}
}

// closeInherited closes what the worker's own parent left open. Go opens everything
// close-on-exec, which tells the two apart.
func closeInherited() error {
	entries, err := os.ReadDir("/proc/self/fd")
	for _, e := range entries {
		fd, _ := strconv.Atoi(e.Name())
		if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); err == nil && fd > controlFD && flags&unix.FD_CLOEXEC == 0 {
			unix.Close(fd)
		}
	}
	return err
}

// thread runs functions on an operating system thread of their own, for the sake of state
// that the kernel keeps by thread and hands down to child processes.
type thread chan func()

func newThread() thread {
	t := make(thread)
	go func() {
		runtime.LockOSThread()
		for f := range t {
			f()
		}
	}()
	return t
}

func (t thread) do(f func() error) error {
	done := make(chan error)
	t <- func() { done <- f() }
	return <-done
}
