package sandbox

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// A store is a host directory in which a box keeps files. The caller owns the store, and may
// rename it and keep files of its own there. These entries belong to the box's IDs.
const (
	contentDir = "content"
	scratchDir = "scratch"
)

// MakeStore makes an empty store.
func (h *Host) MakeStore(store string) error {
	dir := filepath.Join(h.dir, store)
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	return os.Chmod(dir, 0o777) // the box's root is a stranger here
}

// Remove deletes a store or any other file. It is no error if there is none.
func (h *Host) Remove(store string) error {
	dir := filepath.Join(h.dir, store)
	err := os.RemoveAll(dir)
	if errors.Is(err, fs.ErrPermission) {
		if _, err = h.asOwner(emptyFunc, store); err == nil {
			err = os.RemoveAll(dir)
		}
	}
	return err
}

// Size returns how much of the disk the content of a store takes.
func (h *Host) Size(store string) (int64, error) {
	if os.Geteuid() == 0 {
		return DiskUsage(filepath.Join(h.dir, store, contentDir)), nil
	}
	return h.asOwner(sizeFunc, store)
}

// asOwner works on a store with the IDs of a box, which an ordinary user has only in a namespace.
func (h *Host) asOwner(f Func[string, int64], store string) (int64, error) {
	b, err := h.spawn(&cgroup{})
	if err != nil {
		return 0, err
	}
	defer b.Close()
	n, _, err := f.Call(context.Background(), b, store)
	return n, err
}

var emptyFunc = Define("sandbox.empty", func(_ context.Context, store string, _ []*os.File) (int64, []*os.File, error) {
	if err := becomeRoot(store); err != nil {
		return 0, nil, err
	}
	return 0, nil, errors.Join(os.RemoveAll(contentDir), os.RemoveAll(scratchDir))
})

var sizeFunc = Define("sandbox.size", func(_ context.Context, store string, _ []*os.File) (int64, []*os.File, error) {
	if err := becomeRoot(store); err != nil {
		return 0, nil, err
	}
	return DiskUsage(contentDir), nil, nil
})

// DiskUsage adds up the blocks of what it can reach below dir. It follows no links, and counts
// a file with several names once.
func DiskUsage(dir string) (total int64) {
	_ = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil {
			total += blocks(entry)
		}
		return nil
	})
	return total
}

func blocks(entry fs.DirEntry) int64 {
	info, err := entry.Info()
	if err != nil {
		return 0
	}
	stat := info.Sys().(*syscall.Stat_t)
	if entry.IsDir() || stat.Nlink < 2 {
		return stat.Blocks * 512
	}
	return stat.Blocks * 512 / int64(stat.Nlink)
}
