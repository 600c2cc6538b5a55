// Package sandbox runs untrusted commands in Linux namespaces, on an overlay of directories.
//
// A Box is a copy of this program that runs as process 1 of new namespaces, and takes calls
// over a socket. When the socket closes, for whatever reason, it exits and the kernel ends
// all else in the box. Programs and tests that use this package must call Init first.
//
// Files in a box belong to a range of host IDs that does not include the caller's own, so
// the caller reaches them only by calls: see Define.
package sandbox

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// Hostname is the name of the machine in every box.
const Hostname = "packhouse"

// Host starts boxes. It is safe for concurrent use.
type Host struct {
	dir     string
	ids     idMap
	cgroups cgroups
}

// New returns a Host whose stores lie below dir, which must be closed to other users.
// It tries a box, and if there is none to be had, says why and how to get one.
func New(ctx context.Context, dir string) (*Host, error) {
	if !initialized {
		return nil, errors.New("no sandbox: this program did not call sandbox.Init")
	}
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	ids, err := findIDs()
	if err != nil {
		return nil, fmt.Errorf("no sandbox: %w", err)
	}
	h := &Host{dir: dir, ids: ids, cgroups: hostCgroups()}
	if err := h.try(ctx); err != nil {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return nil, fmt.Errorf("no sandbox: %w; %s", err, advice(err, dir, readSetting))
	}
	return h, nil
}

func (h *Host) try(ctx context.Context) error {
	const store = "trial"
	if err := errors.Join(h.Remove(store), h.MakeStore(store)); err != nil {
		return err
	}
	box, err := h.Start(ctx, Config{Store: store})
	if err == nil {
		box.Close()
	}
	if removeErr := h.Remove(store); err == nil {
		return removeErr
	}
	return err
}

// Owner names the host IDs that own the files of boxes. Stores made under another are of no use.
func (h *Host) Owner() string { return fmt.Sprintf("%d:%d", h.ids.uid, h.ids.gid) }

// Enforcement says by what means limits are held on this host.
func (h *Host) Enforcement() string {
	if h.cgroups.pids == "" && h.cgroups.memory == "" {
		return "rlimit and sampling"
	} else if h.cgroups.unified {
		return "cgroup v2"
	}
	return "cgroup v1"
}

func readSetting(name string) string {
	data, _ := os.ReadFile("/proc/sys/" + strings.ReplaceAll(name, ".", "/"))
	return strings.TrimSpace(string(data))
}

// advice says what to change on a host where a box failed to start.
func advice(err error, dir string, setting func(name string) string) string {
	text := err.Error()
	switch {
	case setting("user.max_user_namespaces") == "0":
		return "user namespaces are switched off: run \"sysctl user.max_user_namespaces=16384\" as root"
	case setting("kernel.unprivileged_userns_clone") == "0" && os.Geteuid() != 0:
		return "user namespaces are for root only: run \"sysctl kernel.unprivileged_userns_clone=1\" as root"
	case setting("kernel.apparmor_restrict_unprivileged_userns") == "1" && os.Geteuid() != 0:
		return "AppArmor restricts user namespaces: give this program a profile with the rule \"userns,\", " +
			"or run \"sysctl kernel.apparmor_restrict_unprivileged_userns=0\" as root"
	case strings.Contains(text, unix.ENOSPC.Error()):
		return "make room in " + dir + ", or raise the sysctl user.max_user_namespaces"
	case strings.Contains(text, "mount overlay"):
		return "it takes Linux 5.11 or later with the overlay module, and " + dir +
			" on a local file system such as ext4, XFS or btrfs; in a container, put it on a volume"
	case strings.Contains(text, "idmap"):
		return "newuidmap and newgidmap must be setuid root, and a service must not set NoNewPrivileges"
	}
	return "it takes Linux 5.11 or later with user namespaces; a container must allow them and leave /proc unmasked, " +
		"as with --security-opt seccomp=unconfined --security-opt apparmor=unconfined --security-opt systempaths=unconfined"
}
