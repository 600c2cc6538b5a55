package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/distro"
	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/recipe"
	"github.com/packhouse-build/packhouse/internal/recipe/kinds"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/source"
)

const localProject = "local"

// folder is the packages to build locally.
type folder struct {
	// packages maps each name to its directory.
	packages map[string]string
	config   string
}

func readFolder(dir, configFile string) (*folder, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	f := &folder{packages: map[string]string{}}
	if hasRecipe(dir) {
		name := filepath.Base(dir)
		if obsxml.CheckPackage(name) != nil {
			name = "package"
		}
		f.packages[name], entries = dir, nil
	}
	for _, entry := range entries {
		if sub := filepath.Join(dir, entry.Name()); entry.Name() != "binaries" && hasRecipe(sub) {
			f.packages[entry.Name()] = sub
		}
	}
	if len(f.packages) == 0 {
		return nil, fmt.Errorf("there is no .spec or .dsc file in %s, or in a directory right below it", dir)
	}
	text, err := os.ReadFile(cmp.Or(configFile, filepath.Join(dir, project.ConfigFile)))
	if f.config = string(text); configFile == "" && errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return f, err
}

func hasRecipe(dir string) bool {
	entries, _ := os.ReadDir(dir)
	return slices.ContainsFunc(entries, func(entry fs.DirEntry) bool {
		return slices.ContainsFunc(kinds.All(), func(k recipe.Kind) bool { return filepath.Ext(entry.Name()) == "."+k.Name() })
	})
}

// commit makes the local project hold the folder and nothing else.
func (f *folder) commit(ctx context.Context, s *server.Server, d distro.Distro, repositories []string) error {
	meta, err := localMeta(ctx, s, d, repositories)
	if err != nil {
		return err
	}
	if _, err := s.Projects.PutMeta(ctx, account.System, meta, project.Edit{}); err != nil {
		return err
	}
	if err := s.Projects.PutConfig(ctx, account.System, localProject, f.config, ""); err != nil {
		return fmt.Errorf("project config: %w", err)
	}
	before, err := s.Projects.ListPackages(ctx, account.System, localProject, false)
	for _, name := range before {
		if f.packages[name] == "" {
			err = errors.Join(err, s.Projects.DeletePackage(ctx, account.System, localProject, name, project.Edit{}))
		}
	}
	for name, dir := range f.packages {
		if _, commitErr := s.Sources.CommitFolder(ctx, account.System, source.Target{Project: localProject, Package: name}, os.DirFS(dir)); commitErr != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", dir, commitErr))
		}
	}
	return err
}

func localMeta(ctx context.Context, s *server.Server, d distro.Distro, wanted []string) (*obsxml.Project, error) {
	targets, err := s.Distros.List(ctx, account.System)
	if err != nil {
		return nil, err
	}
	meta := &obsxml.Project{Name: localProject}
	var known []string
	for _, t := range targets {
		if t.Project != d.Project() {
			continue
		}
		if known = append(known, t.Repository); len(wanted) == 0 || slices.Contains(wanted, t.Repository) {
			meta.Repositories = append(meta.Repositories, obsxml.Repository{
				Name: t.RepoName, Paths: []obsxml.Path{{Project: t.Project, Repository: t.Repository}}, Archs: []string{arch.Host()},
			})
		}
	}
	for _, name := range wanted {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("%s has no repository %q, but %q", d, name, known)
		}
	}
	return meta, meta.Set(obsxml.Publish, obsxml.Scope{}, "disable")
}
