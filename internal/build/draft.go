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
	"github.com/packhouse-build/packhouse/internal/source"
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
	r := &parsed{unit, &source.Head{}, &reading{tree: t, config: st.config}}
	if committed != nil {
		r.head = committed.head
		t.files = slices.Clone(committed.tree.files)
	}
	extension := "." + st.config.Type
	if text, ok := t.drafts[UnnamedRecipe]; ok {
		pkg, _ := splitUnit(unit)
		delete(t.drafts, UnnamedRecipe)
		t.drafts[cmp.Or(pkg, "recipe")+extension] = text
	}
	for _, name := range slices.Sorted(maps.Keys(t.drafts)) {
		if err := obsxml.CheckFile(name); err != nil {
			return nil, err
		}
		data := t.drafts[name]
		if len(data) > MaxDraftFile {
			return nil, fault.TooLarge("file_too_large", "%s is larger than %d bytes", name, MaxDraftFile)
		}
		sum := md5.Sum(data)
		t.files = append(slices.DeleteFunc(t.files, func(f recipe.File) bool { return f.Name == name }),
			recipe.File{Name: name, Size: int64(len(data)), MD5: hex.EncodeToString(sum[:]), SHA256: string(blob.Sum(data))})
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
