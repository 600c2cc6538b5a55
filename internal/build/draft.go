package build

import (
	"cmp"
	"context"
	"crypto/md5"
	"encoding/hex"
	"maps"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

// Limits on the files of a Draft or a Proposal.
const (
	MaxDraftFile  = 4 << 20
	MaxDraftFiles = 200
)

// UnnamedRecipe is the name in Draft.Files for a recipe that came without one.
const UnnamedRecipe = ""

// parseDraft reads a unit's recipe as if some files had been committed. committed is nil for
// a new package. With mustUse, the recipe is one of those files.
func (s *Service) parseDraft(ctx context.Context, st *setting, unit string, committed *parsed, files map[string][]byte, mustUse bool) (*parsed, error) {
	if len(files) > MaxDraftFiles {
		return nil, fault.TooLarge("too_many_files", "at most %d files can be sent", MaxDraftFiles)
	}
	t := &tree{drafts: maps.Clone(files)}
	r := &parsed{unit, &head{}, &reading{tree: t, config: st.config}}
	pkg, _ := splitUnit(unit)
	extension := "." + st.config.Type
	usualName := cmp.Or(pkg, "recipe") + extension
	if committed != nil {
		// The stored answer counts only if the draft leaves the files as they are.
		r.head, r.answer = committed.head, committed.answer
		t.files = slices.Clone(committed.tree.files)
		usualName = cmp.Or(committed.file, usualName)
	}
	if text, ok := t.drafts[UnnamedRecipe]; ok {
		delete(t.drafts, UnnamedRecipe)
		t.drafts[usualName] = text
	}
	for _, name := range slices.Sorted(maps.Keys(t.drafts)) {
		if err := obsxml.CheckFile(name); err != nil {
			return nil, err
		}
		data := t.drafts[name]
		if len(data) > MaxDraftFile {
			return nil, fault.TooLarge("file_too_large", "%s is larger than %d bytes", name, MaxDraftFile)
		}
		t.files = withFile(t.files, name, data)
		if mustUse && strings.HasSuffix(name, extension) {
			r.file = name
		}
	}
	if mustUse && r.file == "" {
		return nil, fault.Invalid("invalid_recipe", "%s/%s builds %s files, and none was sent", st.Project, st.Repository, extension)
	}
	if err := t.inspect(ctx, s.blobs); err != nil {
		return nil, err
	}
	return r, r.read(ctx, s.blobs, st)
}

// withFile adds a file, or replaces it in its place, as a tree's hash depends on the order.
func withFile(files []recipe.File, name string, data []byte) []recipe.File {
	sum := md5.Sum(data)
	file := recipe.File{Name: name, Size: int64(len(data)), MD5: hex.EncodeToString(sum[:]), SHA256: string(blob.Sum(data))}
	if i := slices.IndexFunc(files, func(f recipe.File) bool { return f.Name == name }); i >= 0 {
		files[i] = file
		return files
	}
	return append(files, file)
}
