package sandbox

import (
	"encoding/binary"
	"testing"

	"github.com/elastic/go-seccomp-bpf/arch"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

func verdict(t *testing.T, goarch string, abi *arch.Info, number int, args ...uint32) uint32 {
	t.Helper()
	program, err := filter(goarch)
	if err != nil {
		t.Fatal(err)
	}
	vm, err := bpf.NewVM(program)
	if err != nil {
		t.Fatal(err)
	}
	// The interpreter is one for packets, and loads in network order.
	data := make([]byte, 64)
	binary.BigEndian.PutUint32(data[numberOffset:], uint32(number))
	binary.BigEndian.PutUint32(data[archOffset:], uint32(abi.ID))
	for i, arg := range args {
		binary.BigEndian.PutUint32(data[argsOffset+8*i:], arg)
	}
	result, err := vm.Run(data)
	if err != nil {
		t.Fatal(err)
	}
	return uint32(result)
}

func TestFilter(t *testing.T) {
	const allowed, errno = unix.SECCOMP_RET_ALLOW, unix.SECCOMP_RET_ERRNO
	for abi, goarch := range map[*arch.Info]string{arch.X86_64: "amd64", arch.I386: "amd64", arch.AARCH64: "arm64", arch.ARM: "arm64"} {
		for _, c := range []struct {
			name string
			args []uint32
			want uint32
		}{
			{"read", nil, allowed},
			{"ptrace", nil, allowed},
			{"mount", nil, errno | uint32(unix.EPERM)},
			{"keyctl", nil, errno | uint32(unix.ENOSYS)},
			{"clone3", nil, errno | uint32(unix.ENOSYS)},
			{"fdatasync", nil, errno},
			{"clone", []uint32{unix.CLONE_VM}, allowed},
			{"clone", []uint32{unix.CLONE_VM | unix.CLONE_NEWUSER}, errno | uint32(unix.EPERM)},
			{"ioctl", []uint32{0, unix.TIOCGWINSZ}, allowed},
			{"ioctl", []uint32{0, unix.TIOCSTI}, errno | uint32(unix.EPERM)},
			{"socket", []uint32{unix.AF_INET6}, allowed},
			{"socket", []uint32{unix.AF_VSOCK}, errno | uint32(unix.EAFNOSUPPORT)},
		} {
			if got := verdict(t, goarch, abi, abi.SyscallNames[c.name], c.args...); got != c.want {
				t.Errorf("%s: %s%x gives %#x, want %#x", abi.Name, c.name, c.args, got, c.want)
			}
		}
	}
	for abi, number := range map[*arch.Info]int{arch.X86_64: arch.X32.SeccompMask, arch.ARM: 3} {
		if got := verdict(t, "amd64", abi, number); got != errno|uint32(unix.ENOSYS) {
			t.Errorf("a call of an unknown convention gives %#x", got)
		}
	}
}
