package source

import (
	"context"
	"fmt"
	"io/fs"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// CommitFolder makes the files at the top of folder the package's sources, and creates the
// package if need be. It passes over directories and names that start with a dot. If the latest
// revision has just those files, it is returned and nothing changes.
func (s *Service) CommitFolder(ctx context.Context, actor account.User, target Target, folder fs.FS) (*Tree, error) {
	pkg, err := s.writableOrNew(ctx, s.db, actor, target, target.bareMeta())
	if err != nil {
		return nil, err
	}
	files, err := s.receiveFolder(ctx, folder)
	if err != nil {
		return nil, err
	}
	head, err := s.tree(ctx, s.db, pkg, Latest)
	if err != nil || head.Rev != 0 && sameFiles(head.Files, files) {
		return head, err
	}
	return s.commit(ctx, actor, change{Target: target, files: exactly(files), create: target.bareMeta()})
}

func (s *Service) receiveFolder(ctx context.Context, folder fs.FS) ([]File, error) {
	entries, err := fs.ReadDir(folder, ".")
	if err != nil {
		return nil, err
	}
	var files []File
	for _, entry := range entries {
		name := entry.Name()
		if strings.HasPrefix(name, ".") {
			continue
		}
		info, err := fs.Stat(folder, name)
		if err != nil {
			return nil, err
		}
		if info.IsDir() {
			continue
		}
		if !info.Mode().IsRegular() {
			return nil, fmt.Errorf("%s is not a regular file", name)
		}
		content, err := folder.Open(name)
		if err != nil {
			return nil, err
		}
		f, err := s.receive(ctx, name, content)
		content.Close()
		if err != nil {
			return nil, err
		}
		files = append(files, f)
	}
	return files, nil
}

func (t Target) bareMeta() *obsxml.Package {
	return &obsxml.Package{Project: t.Project, Name: t.Package}
}
