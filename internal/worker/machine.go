package worker

import (
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

// sandboxKind is what a sandbox constraint is matched against.
const sandboxKind = "namespace"

var (
	idPattern = regexp.MustCompile(`^[a-z2-7]{6}$`)
	notInName = regexp.MustCompile(`[^A-Za-z0-9._-]+`)
	cpuFlags  = regexp.MustCompile(`(?m)^(?:flags|Features)\s*:(.*)$`)
)

// stableName adds a word that is stored in dir to a name. Machines may share a host name,
// and a claim under another's name would end that one's job.
func stableName(dir, name string) (string, error) {
	file := filepath.Join(dir, "worker-id")
	data, err := os.ReadFile(file)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return "", err
	}
	id := strings.TrimSpace(string(data))
	if !idPattern.MatchString(id) {
		id = strings.ToLower(rand.Text()[:6])
		if err := os.WriteFile(file, []byte(id+"\n"), 0o600); err != nil {
			return "", err
		}
	}
	name = notInName.ReplaceAllString(name, "-")
	return strings.TrimLeft(name[:min(len(name), 64)]+"-"+id, "-._"), nil
}

// describeMachine leaves out what the host does not tell.
func describeMachine(labels []string) job.Machine {
	m := job.Machine{Arch: arch.Host(), Sandbox: sandboxKind, Labels: labels, Processors: runtime.NumCPU()}
	var name unix.Utsname
	if unix.Uname(&name) == nil {
		m.KernelVersion = unix.ByteSliceToString(name.Release[:])
	}
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		m.MemoryBytes, m.SwapBytes = int64(info.Totalram)*int64(info.Unit), int64(info.Totalswap)*int64(info.Unit)
	}
	cpus, _ := os.ReadFile("/proc/cpuinfo")
	if match := cpuFlags.FindSubmatch(cpus); match != nil {
		m.CPUFlags = strings.Fields(string(match[1]))
	}
	return m
}
