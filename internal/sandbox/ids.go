package sandbox

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"
)

const (
	// idCount is how many user and group IDs a box has.
	idCount = 65536
	// rootRange serves a superuser with no subordinate IDs. It lies above what useradd
	// and systemd hand out.
	rootRange = 0x70480000
)

// idMap holds the host IDs of a box's root.
type idMap struct{ uid, gid uint64 }

func findIDs() (idMap, error) {
	id := strconv.Itoa(os.Geteuid())
	name := id
	if u, err := user.LookupId(id); err == nil {
		name = u.Username
	}
	uid, err := findRange("uid", name, id)
	if err != nil {
		return idMap{}, err
	}
	gid, err := findRange("gid", name, id)
	return idMap{uid, gid}, err
}

// findRange returns the first of the caller's subordinate IDs of a kind, "uid" or "gid".
func findRange(kind, name, id string) (uint64, error) {
	table, err := os.ReadFile("/etc/sub" + kind)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return 0, err
	}
	first, found := subordinateRange(string(table), name, id)
	if id == "0" {
		if !found {
			first = rootRange
		}
		if own, err := os.ReadFile("/proc/self/" + kind + "_map"); err == nil && !isMapped(string(own), first) {
			return 0, fmt.Errorf("this container lacks the %d IDs from %d: give it that many spare IDs, and name them in its /etc/sub%s as root:FIRST:%[1]d",
				idCount, first, kind)
		}
		return first, nil
	}
	if !found {
		return 0, fmt.Errorf("/etc/sub%s gives %s no range of %d IDs: as root, run \"usermod --add-subuids %d-%d --add-subgids %[4]d-%[5]d %[2]s\"",
			kind, name, idCount, freeRange(string(table)), freeRange(string(table))+idCount-1)
	}
	if _, err := exec.LookPath("new" + kind + "map"); err != nil {
		return 0, fmt.Errorf("new%smap is not in PATH: install the package uidmap (Debian, Ubuntu), shadow-utils (Fedora) or shadow (openSUSE)", kind)
	}
	return first, nil
}

// parseRange reads a line of /etc/subuid or /etc/subgid.
func parseRange(line string) (owner string, first, count uint64, ok bool) {
	fields := strings.Split(strings.TrimSpace(line), ":")
	if len(fields) != 3 {
		return "", 0, 0, false
	}
	first, err1 := strconv.ParseUint(fields[1], 10, 32)
	count, err2 := strconv.ParseUint(fields[2], 10, 32)
	return fields[0], first, count, err1 == nil && err2 == nil
}

func subordinateRange(table, name, id string) (uint64, bool) {
	for line := range strings.Lines(table) {
		if owner, first, count, ok := parseRange(line); ok && (owner == name || owner == id) && first > 0 && count >= idCount {
			return first, true
		}
	}
	return 0, false
}

func freeRange(table string) uint64 {
	free := uint64(100000)
	for line := range strings.Lines(table) {
		if _, first, count, ok := parseRange(line); ok {
			free = max(free, first+count)
		}
	}
	return free
}

// isMapped reports whether a uid_map or gid_map has a whole range.
func isMapped(table string, first uint64) bool {
	for line := range strings.Lines(table) {
		var inside, outside, count uint64
		if n, _ := fmt.Sscan(line, &inside, &outside, &count); n == 3 && inside <= first && first+idCount <= inside+count {
			return true
		}
	}
	return false
}

// apply gives the user namespace of a process its IDs.
func (m idMap) apply(pid int) error {
	var group errgroup.Group
	for kind, first := range map[string]uint64{"uid": m.uid, "gid": m.gid} {
		group.Go(func() error {
			line := fmt.Sprintf("0 %d %d", first, idCount)
			if os.Geteuid() == 0 {
				return os.WriteFile(fmt.Sprintf("/proc/%d/%s_map", pid, kind), []byte(line), 0)
			}
			out, err := exec.Command("new"+kind+"map", append([]string{strconv.Itoa(pid)}, strings.Fields(line)...)...).CombinedOutput()
			if err != nil {
				return fmt.Errorf("new%smap: %w: %s", kind, err, strings.TrimSpace(string(out)))
			}
			return nil
		})
	}
	return group.Wait()
}
