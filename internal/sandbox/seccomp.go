package sandbox

import (
	"encoding/binary"
	"fmt"
	"os"
	"runtime"
	"strings"
	"unsafe"

	"github.com/elastic/go-seccomp-bpf/arch"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// answered lists the system calls that never reach the kernel, by what they return.
var answered = []struct {
	errno unix.Errno
	names string
}{
	{unix.EPERM, `mount umount umount2 pivot_root setns open_by_handle_at swapon swapoff acct quotactl reboot
		kexec_load kexec_file_load init_module finit_module delete_module syslog iopl ioperm vm86 vm86old uselib
		bpf perf_event_open userfaultfd fanotify_init lookup_dcookie vhangup`},
	// Programs do without these if the kernel seems to lack them. The flags of clone3 are
	// out of a filter's sight.
	{unix.ENOSYS, `clone3 add_key request_key keyctl io_uring_setup io_uring_enter io_uring_register
		open_tree open_tree_attr move_mount fsopen fsconfig fsmount fspick mount_setattr quotactl_fd`},
	// Nothing in a box needs to be durable, and no box may stall the host's disks.
	{0, `sync syncfs fsync fdatasync sync_file_range sync_file_range2 arm_sync_file_range`},
}

// Offsets in the kernel's struct seccomp_data.
const (
	numberOffset = 0
	archOffset   = 4
	argsOffset   = 16
)

var allow = bpf.RetConstant{Val: unix.SECCOMP_RET_ALLOW}

func answer(errno unix.Errno) bpf.Instruction {
	return bpf.RetConstant{Val: unix.SECCOMP_RET_ERRNO | uint32(errno)}
}

// when runs then, which must return, if the value that was loaded last passes a test.
func when(test bpf.JumpTest, value uint32, then ...bpf.Instruction) []bpf.Instruction {
	return append([]bpf.Instruction{bpf.JumpIf{Cond: test, Val: value, SkipFalse: uint8(len(then))}}, then...)
}

// byArgument gives one verdict if the low half of an argument passes a test for any of the
// values, and another if not.
func byArgument(index uint32, test bpf.JumpTest, values []uint32, match, otherwise bpf.Instruction) []bpf.Instruction {
	offset := argsOffset + 8*index
	if binary.NativeEndian.Uint16([]byte{0, 1}) == 1 {
		offset += 4
	}
	program := []bpf.Instruction{bpf.LoadAbsolute{Off: offset, Size: 4}}
	for _, v := range values {
		program = append(program, when(test, v, match)...)
	}
	return append(program, otherwise)
}

// rules returns the filter for one calling convention.
func rules(abi *arch.Info) []bpf.Instruction {
	program := []bpf.Instruction{bpf.LoadAbsolute{Off: numberOffset, Size: 4}}
	if abi == arch.X86_64 {
		program = append(program, when(bpf.JumpGreaterOrEqual, uint32(arch.X32.SeccompMask), answer(unix.ENOSYS))...)
	}
	on := func(name string, then ...bpf.Instruction) {
		if number, ok := abi.SyscallNames[name]; ok {
			program = append(program, when(bpf.JumpEqual, uint32(number), then...)...)
		}
	}
	// A user namespace of its own would give a command every capability again.
	newUser := byArgument(0, bpf.JumpBitsSet, []uint32{unix.CLONE_NEWUSER}, answer(unix.EPERM), allow)
	on("clone", newUser...)
	on("unshare", newUser...)
	on("ioctl", byArgument(1, bpf.JumpEqual, []uint32{unix.TIOCSTI, unix.TIOCLINUX}, answer(unix.EPERM), allow)...)
	// Other families, such as AF_VSOCK, reach past a network namespace.
	families := byArgument(0, bpf.JumpEqual, []uint32{unix.AF_UNIX, unix.AF_INET, unix.AF_INET6, unix.AF_NETLINK}, allow, answer(unix.EAFNOSUPPORT))
	on("socket", families...)
	on("socketpair", families...)
	// This older way to make a socket hides the family.
	const sysSocket = 1
	on("socketcall", byArgument(0, bpf.JumpEqual, []uint32{sysSocket}, answer(unix.EAFNOSUPPORT), allow)...)
	for _, group := range answered {
		for name := range strings.FieldsSeq(group.names) {
			on(name, answer(group.errno))
		}
	}
	return append(program, allow)
}

// filter returns the program for a Go architecture. The library's own assembler would let
// a 64-bit machine's 32-bit calls through unchecked.
func filter(goarch string) ([]bpf.Instruction, error) {
	abis := map[string][]*arch.Info{
		"amd64": {arch.X86_64, arch.I386}, "386": {arch.I386}, "arm64": {arch.AARCH64, arch.ARM}, "arm": {arch.ARM},
	}[goarch]
	if abis == nil {
		return nil, fmt.Errorf("there is no system call filter for %s", goarch)
	}
	program := []bpf.Instruction{bpf.LoadAbsolute{Off: archOffset, Size: 4}}
	for _, abi := range abis {
		program = append(program, when(bpf.JumpEqual, uint32(abi.ID), rules(abi)...)...)
	}
	return append(program, answer(unix.ENOSYS)), nil
}

// loadFilter puts every thread of this process under the filter, with no new privileges.
func loadFilter() error {
	program, err := filter(runtime.GOARCH)
	if err != nil {
		return err
	}
	raw, err := bpf.Assemble(program)
	if err != nil {
		return err
	}
	code := make([]unix.SockFilter, len(raw))
	for i, r := range raw {
		code[i] = unix.SockFilter{Code: r.Op, Jt: r.Jt, Jf: r.Jf, K: r.K}
	}
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return os.NewSyscallError("prctl", err)
	}
	const flags = unix.SECCOMP_FILTER_FLAG_TSYNC | unix.SECCOMP_FILTER_FLAG_TSYNC_ESRCH
	prog := unix.SockFprog{Len: uint16(len(code)), Filter: &code[0]}
	if _, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, flags, uintptr(unsafe.Pointer(&prog))); errno != 0 {
		return os.NewSyscallError("seccomp", errno)
	}
	return nil
}
