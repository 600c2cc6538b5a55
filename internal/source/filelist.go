package source

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// CommitList is osc's commit. entries are the whole new tree, by name and MD5, and their Hash
// may be "sha256:HEX". If the package lacks some of the content, nothing is committed and those
// entries are returned, to be sent with Store. With validate, so is any stored content that is
// not in the latest revision and has no Hash, for the client to vouch for it.
func (s *Service) CommitList(ctx context.Context, actor account.User, target Target, entries []obsxml.Entry, validate bool) (t *Tree, missing []obsxml.Entry, err error) {
	pkg, err := s.writable(ctx, s.db, actor, target)
	if err != nil {
		return nil, nil, err
	}
	if entries, err = sortEntries(entries); err != nil {
		return nil, nil, err
	}
	head, err := s.tree(ctx, s.db, pkg, Latest)
	if err != nil {
		return nil, nil, err
	}
	trees, err := s.checkedOut(ctx, head, target)
	if err != nil {
		return nil, nil, err
	}
	var files []File
	for _, e := range entries {
		f, current := findIn(trees, e)
		if !current {
			f, err = stored(ctx, s.db, pkg.ID, e.Name, e.MD5)
		}
		lack := obsxml.Entry{Name: e.Name, MD5: e.MD5}
		switch {
		case !current && errors.Is(err, db.ErrNoRows):
			if validate && e.Hash == "" {
				lack.Hash = "new"
			}
			missing = append(missing, lack)
		case !current && err != nil:
			return nil, nil, err
		case e.Hash != "" && e.Hash != "sha256:"+string(f.Blob):
			return nil, nil, collision(e.Name)
		case validate && !current && e.Hash == "":
			lack.Hash = "missing"
			missing = append(missing, lack)
		default:
			files = append(files, f)
		}
	}
	if len(missing) > 0 {
		return nil, missing, nil
	}
	t, err = s.commit(ctx, actor, change{Target: target, files: exactly(files)})
	return t, nil, err
}

// checkedOut returns the trees that a working copy of head may have been made from.
func (s *Service) checkedOut(ctx context.Context, head *Tree, target Target) ([]*Tree, error) {
	trees := []*Tree{head}
	if !head.isLink() {
		return trees, nil
	}
	for _, ref := range []Ref{{LinkRev: target.LinkRev}, {LinkRev: Base}, {LinkRev: target.LinkRev, EmptyLink: true}} {
		ref.Rev, ref.Expand = Latest, true
		if t, err := s.view(ctx, s.db, head.Package, ref); ignoreFault(err) != nil {
			return nil, err
		} else if err == nil {
			if trees = append(trees, t); !target.RepairLink {
				break
			}
		}
	}
	return trees, nil
}

func findIn(trees []*Tree, e obsxml.Entry) (File, bool) {
	for _, t := range trees {
		if f, _ := Find(t.Files, e.Name); f.MD5 == e.MD5 {
			return f, true
		}
	}
	return File{}, false
}

// sortEntries checks entries, and returns them by name.
func sortEntries(entries []obsxml.Entry) ([]obsxml.Entry, error) {
	if err := checkCount(len(entries)); err != nil {
		return nil, err
	}
	entries = slices.SortedFunc(slices.Values(entries), func(a, b obsxml.Entry) int { return strings.Compare(a.Name, b.Name) })
	for i, e := range entries {
		if err := checkName(e.Name); err != nil {
			return nil, err
		}
		sum, isSHA256 := strings.CutPrefix(e.Hash, "sha256:")
		switch {
		case i > 0 && entries[i-1].Name == e.Name:
			return nil, fault.Invalid("invalid_filelist", "%s is listed twice", e.Name)
		case !isMD5(e.MD5):
			return nil, fault.Invalid("invalid_filelist", "the md5 of %s must be 32 lower-case hex digits", e.Name)
		case e.Hash != "" && (!isSHA256 || !blob.ID(sum).Valid()):
			return nil, fault.Invalid("invalid_filelist", "the hash of %s must be sha256: and 64 lower-case hex digits", e.Name)
		}
	}
	return entries, nil
}
