package source

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Absent stands for the MD5 of a file that does not exist.
const Absent = "absent"

// Amendment is a change to one file. It deletes the file, unless Offer has made it.
type Amendment struct {
	Name string
	// Was, unless it is empty, is the MD5 that the file must still have, or Absent.
	Was string

	file *File
}

// Offer takes the content of a file, for Amend to commit.
func (s *Service) Offer(ctx context.Context, actor account.User, target Target, name string, content io.Reader) (Amendment, error) {
	f, err := s.receiveFor(ctx, actor, target, name, content)
	return Amendment{Name: name, file: &f}, err
}

var errNoChange = errors.New("the files are as they were")

// Amend changes some files in one revision, and keeps what others have done to the rest. It
// returns nil, and commits nothing, if nothing would change.
func (s *Service) Amend(ctx context.Context, actor account.User, target Target, amendments ...Amendment) (*Tree, error) {
	// The link's own file is none of those that it expands to.
	target.KeepLink = target.KeepLink && !slices.ContainsFunc(amendments, func(a Amendment) bool { return a.Name == obsxml.LinkFile })
	t, err := s.commit(ctx, actor, change{Target: target, files: func(q db.Querier, t *Tree) (_ []File, err error) {
		if target.KeepLink {
			if t, err = s.expand(ctx, q, t, target.LinkRev); err != nil {
				return nil, err
			}
		}
		return amended(t.Files, amendments)
	}})
	if errors.Is(err, errNoChange) {
		return nil, nil
	}
	return t, err
}

func amended(files []File, amendments []Amendment) ([]File, error) {
	named := map[string]bool{}
	var fresh []File
	for _, a := range amendments {
		old, exists := Find(files, a.Name)
		switch {
		case named[a.Name]:
			return nil, fault.Invalid("invalid_filelist", "%s is given twice", a.Name)
		case !exists && a.file == nil:
			return nil, unknownFile(a.Name)
		case exists && a.Was == Absent:
			return nil, fault.Conflict("file_exists", "there is a file named %s already", a.Name)
		case a.Was != "" && a.Was != Absent && a.Was != old.MD5:
			return nil, Overtaken(a.Name)
		case a.file != nil:
			fresh = append(fresh, *a.file)
		}
		named[a.Name] = true
	}
	next := with(slices.DeleteFunc(slices.Clone(files), func(f File) bool { return named[f.Name] }), fresh...)
	if sameFiles(files, next) {
		return nil, errNoChange
	}
	return next, nil
}

// Overtaken refuses a change that was made to an earlier state of a file.
func Overtaken(name string) error {
	return fault.Conflict("file_changed", "another commit has changed %s meanwhile, so nothing was committed", name)
}
