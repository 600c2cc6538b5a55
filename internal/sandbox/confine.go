package sandbox

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// rootCapabilities are what a command of the box's root has: enough to install packages.
var rootCapabilities = []uintptr{
	unix.CAP_CHOWN, unix.CAP_DAC_OVERRIDE, unix.CAP_FOWNER, unix.CAP_FSETID, unix.CAP_KILL, unix.CAP_SETGID,
	unix.CAP_SETUID, unix.CAP_SETPCAP, unix.CAP_SETFCAP, unix.CAP_NET_BIND_SERVICE, unix.CAP_SYS_CHROOT,
}

// launcher is the thread from which commands are forked.
var launcher thread

// confine takes away what commands must not inherit.
func confine(cgroupTasks []*os.File) error {
	if err := unix.Prctl(unix.PR_SET_DUMPABLE, 0, 0, 0, 0); err != nil {
		return os.NewSyscallError("prctl", err)
	}
	launcher = newThread()
	return launcher.do(func() error {
		// A thread that moves itself need not wait for a lock on all processes, as a
		// process would, and the others stay outside the limits.
		for _, tasks := range cgroupTasks {
			if _, err := tasks.WriteString("0"); err != nil {
				return fmt.Errorf("join a control group: %w", err)
			}
		}
		return errors.Join(os.NewSyscallError("drop capabilities", dropCapabilities()), loadFilter())
	})
}

// dropCapabilities leaves programs that this thread executes rootCapabilities at most.
func dropCapabilities() error {
	for c := uintptr(0); ; c++ {
		if slices.Contains(rootCapabilities, c) {
			continue
		}
		if err := unix.Prctl(unix.PR_CAPBSET_DROP, c, 0, 0, 0); errors.Is(err, unix.EINVAL) {
			break // past the kernel's last
		} else if err != nil {
			return err
		}
	}
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	var sets [2]unix.CapUserData
	if err := unix.Capget(&header, &sets[0]); err != nil {
		return err
	}
	sets[0].Inheritable, sets[1].Inheritable = 0, 0 // which empties the ambient set too
	return unix.Capset(&header, &sets[0])
}
