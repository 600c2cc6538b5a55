package source

import (
	"path"
	"regexp"
	"slices"
	"strings"
)

var compressedExts = []string{".gz", ".bz2", ".xz", ".lzma", ".zst"}

// changedFiles pairs the files of one name in two sorted lists, and leaves out equal ones.
func changedFiles(before, after []File) (changed []FileDiff) {
	for len(before) > 0 || len(after) > 0 {
		var f FileDiff
		takeOld := len(after) == 0 || len(before) > 0 && before[0].Name <= after[0].Name
		takeNew := len(before) == 0 || len(after) > 0 && after[0].Name <= before[0].Name
		if takeOld {
			f.Name, f.Old, before = before[0].Name, &before[0], before[1:]
		}
		if takeNew {
			f.Name, f.New, after = after[0].Name, &after[0], after[1:]
		}
		if !f.Same() {
			changed = append(changed, f)
		}
	}
	return changed
}

// fileKind splits a name into its stem and what kind of file it is, however that is compressed.
func fileKind(name string) (stem, kind string) {
	if slices.Contains(compressedExts, path.Ext(name)) {
		name = strings.TrimSuffix(name, path.Ext(name))
	}
	switch stem, kind = strings.TrimSuffix(name, path.Ext(name)), path.Ext(name); {
	case slices.Contains(archiveExts, kind):
		return stem, ".tar"
	case kind == ".diff" || kind == ".dif":
		return stem, ".patch"
	}
	return stem, kind
}

var (
	versionNumbers = regexp.MustCompile(`[0-9][0-9.]*`)
	// versionTail is a version with whatever follows it, such as "-1.0~rc1+git3f2a".
	versionTail = regexp.MustCompile(`[-_.]v?[0-9].*`)
)

// pairRenamed joins each added file with the deleted one that it most likely succeeds.
func pairRenamed(files []FileDiff) []FileDiff {
	for _, likeness := range []func(f *File, stem, kind string) string{
		func(_ *File, stem, _ string) string { return stem },
		func(f *File, stem, _ string) string {
			return versionNumbers.ReplaceAllString(stem, "0") + string(f.Blob)
		},
		func(_ *File, stem, _ string) string { return versionNumbers.ReplaceAllString(stem, "0") },
		func(_ *File, stem, kind string) string {
			if kind == ".tar" || kind == ".dsc" {
				return versionTail.ReplaceAllString(stem, "")
			}
			return stem
		},
	} {
		files = pairBy(files, func(f *File) string {
			stem, kind := fileKind(f.Name)
			return likeness(f, stem, kind) + "/" + kind
		})
	}
	return files
}

// pairBy joins added and deleted files that have the same key, in their order.
func pairBy(files []FileDiff, key func(*File) string) []FileDiff {
	deleted := map[string][]*FileDiff{}
	for i, f := range files {
		if f.New == nil {
			k := key(f.Old)
			deleted[k] = append(deleted[k], &files[i])
		}
	}
	for i, f := range files {
		if f.Old != nil || f.New == nil {
			continue
		}
		if k := key(f.New); len(deleted[k]) > 0 {
			files[i].Old, deleted[k][0].Old = deleted[k][0].Old, nil
			deleted[k] = deleted[k][1:]
		}
	}
	return slices.DeleteFunc(files, func(f FileDiff) bool { return f.Old == nil && f.New == nil })
}
