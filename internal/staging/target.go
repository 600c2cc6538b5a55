package staging

import (
	"context"
	"errors"
	"reflect"
	"slices"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// targetUpdated makes a change to a target's repositories and flags in its staging projects too,
// where those are as the target had them.
func (s *Service) targetUpdated(ctx context.Context, tx *db.Tx, e project.Updated) error {
	if w, err := workflowOf(ctx, tx, &project.Project{ID: e.ProjectID}); w == nil || err != nil {
		return err
	}
	c, err := s.follow(ctx, tx, e.User, e.ProjectID)
	if err != nil {
		return err
	}
	former := &project.Project{ID: e.ProjectID, Name: e.Project, Meta: new(obsxml.Project)}
	if err := project.FormerMeta(ctx, tx, e.ProjectID, 0, former.Meta); err != nil {
		return err
	}
	was, is := former.Meta, c.Target.Meta
	if reflect.DeepEqual(was.Repositories, is.Repositories) && reflect.DeepEqual(was.Flags, is.Flags) {
		return nil
	}
	stagings, err := s.stagingsOf(ctx, tx, c.Workflow)
	if err != nil {
		return err
	}
	for _, p := range slices.DeleteFunc(stagings, (*project.Project).Locked) {
		meta := *p.Meta
		followFlags(&meta.Flags, was.Flags, is.Flags)
		if meta.Repositories, err = c.followRepositories(ctx, p, former); err != nil {
			return err
		}
		if _, err := s.projects.StoreMeta(ctx, tx, c.actor, &meta, project.Edit{Comment: "Follow " + e.Project, Force: true}); err != nil {
			return err
		}
	}
	return nil
}

// packageUpdated is targetUpdated for the flags of a package that is staged.
func (s *Service) packageUpdated(ctx context.Context, tx *db.Tx, e project.PackageUpdated) error {
	stagings, err := db.Column[int64](ctx, tx, `SELECT k.staging FROM staging_projects p JOIN staging_packages k ON k.staging = p.project
		WHERE p.workflow = $1 AND k.package = $2 ORDER BY 1`, e.ProjectID, e.Package)
	if err != nil || len(stagings) == 0 {
		return err
	}
	var was obsxml.Package
	is, err := s.ownPackage(ctx, tx, e.ProjectID, e.Package)
	if err = errors.Join(err, project.FormerMeta(ctx, tx, e.ProjectID, e.PackageID, &was)); err != nil {
		return err
	}
	for _, id := range stagings {
		ours, err := s.ownPackage(ctx, tx, id, e.Package)
		if err == nil {
			meta := *ours.Meta
			if followFlags(&meta.Flags, was.Flags, is.Meta.Flags); meta.SyncTag == was.SyncTag {
				meta.SyncTag = is.Meta.SyncTag
			}
			_, err = s.projects.StorePackage(ctx, tx, empowered(e.User), &meta, "Follow "+e.Project)
		}
		// One that is locked or gone stays so.
		if fault.UnlessRefused(err) != nil {
			return err
		}
	}
	return nil
}

func (s *Service) ownPackage(ctx context.Context, q db.Querier, projectID int64, name string) (*project.Package, error) {
	p, err := s.projects.ByID(ctx, q, projectID)
	if err != nil {
		return nil, err
	}
	return s.projects.Package(ctx, q, p, name)
}

// followFlags never lifts a protection, under which other secrets may have been staged.
func followFlags(ours *obsxml.Flags, was, is obsxml.Flags) {
	follow := func(ours **obsxml.Flag, was, is *obsxml.Flag) {
		if reflect.DeepEqual(*ours, was) {
			*ours = is
		}
	}
	follow(&ours.Build, was.Build, is.Build)
	follow(&ours.Publish, was.Publish, is.Publish)
	follow(&ours.UseForBuild, was.UseForBuild, is.UseForBuild)
	follow(&ours.DebugInfo, was.DebugInfo, is.DebugInfo)
	for name, flag := range map[obsxml.FlagName]**obsxml.Flag{obsxml.Access: &ours.Access, obsxml.SourceAccess: &ours.SourceAccess, obsxml.BinaryDownload: &ours.BinaryDownload} {
		if is.Disables(name) && !was.Disables(name) {
			*flag = obsxml.Disabled()
		}
	}
}

// followRepositories returns those of a staging project, with what has changed since the target was former.
func (c *change) followRepositories(ctx context.Context, p, former *project.Project) ([]obsxml.Repository, error) {
	stands := func(r obsxml.Repository) bool {
		return len(r.Paths) > 0 && r.Paths[0] == obsxml.Path{Project: former.Name, Repository: r.Name} && former.Meta.Repository(r.Name) != nil
	}
	all := slices.Clone(p.Meta.Repositories)
	// A project with repositories of its own making is left to its maker.
	if len(all) > 0 && !slices.ContainsFunc(all, stands) {
		return all, nil
	}
	for _, r := range c.Target.Meta.Repositories {
		is, err := c.mirror(ctx, c.Target, r, p.Name)
		if err != nil {
			return nil, err
		}
		i, old := slices.IndexFunc(all, func(ours obsxml.Repository) bool { return ours.Name == r.Name }), former.Meta.Repository(r.Name)
		if i < 0 && old == nil {
			all = append(all, is)
		} else if i >= 0 && stands(all[i]) {
			was, err := c.mirror(ctx, former, *old, p.Name)
			if err != nil {
				return nil, err
			}
			if all[i].Archs = followList(all[i].Archs, was.Archs, is.Archs); slices.Equal(all[i].Paths, was.Paths) {
				all[i].Paths = is.Paths
			}
		}
	}
	all = slices.DeleteFunc(all, func(r obsxml.Repository) bool { return stands(r) && c.Target.Meta.Repository(r.Name) == nil })
	// No path may name a repository of its own project that is not there.
	kept := &obsxml.Project{Repositories: all}
	for i := range all {
		all[i].Paths = slices.DeleteFunc(slices.Clone(all[i].Paths), func(to obsxml.Path) bool { return to.Project == p.Name && kept.Repository(to.Repository) == nil })
	}
	return all, nil
}

// followList makes in ours the change from was to is.
func followList(ours, was, is []string) []string {
	if slices.Equal(ours, was) {
		return is
	}
	ours = slices.DeleteFunc(slices.Clone(ours), func(name string) bool { return slices.Contains(was, name) && !slices.Contains(is, name) })
	for _, name := range is {
		if !slices.Contains(was, name) && !slices.Contains(ours, name) {
			ours = append(ours, name)
		}
	}
	return ours
}
