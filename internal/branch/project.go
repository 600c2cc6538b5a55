package branch

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// project returns the project that the branches go into, made or given repositories as the
// order says. after ends its usual name.
func (j *job) project(ctx context.Context, origins []*origin, after, title string) (*project.Project, error) {
	name := j.projectName(after)
	secret := j.order.Hidden || slices.ContainsFunc(origins, (*origin).hidden)
	p, err := j.Projects.CheckRead(ctx, j.tx, j.actor, name)
	switch {
	case fault.KindOf(err) == fault.KindNotFound:
		return j.createProject(ctx, origins, &obsxml.Project{Name: name, Title: title}, secret)
	case err != nil:
		return nil, err
	case secret && !p.Hidden():
		return nil, fault.Forbidden("create_project_no_permission", "the branch has to be hidden, and project %s exists and is not", name)
	case !j.order.AddRepositories:
		return p, nil
	}
	meta := *p.Meta
	if err := j.addRepositories(ctx, origins, &meta); err != nil {
		return nil, err
	}
	return j.Projects.StoreMeta(ctx, j.tx, j.actor, &meta, project.Edit{Comment: j.order.Comment})
}

func (j *job) projectName(after string) string {
	return cmp.Or(j.order.TargetProject, project.Home(j.actor.Login)+":branches:"+after)
}

func (o *origin) hidden() bool {
	return o.project.Hidden() || o.pkg != nil && o.pkg.Project.Hidden() || o.content != nil && o.content.Project.Hidden()
}

func (j *job) createProject(ctx context.Context, origins []*origin, meta *obsxml.Project, hidden bool) (*project.Project, error) {
	config, err := j.Instance.Config(ctx, j.tx)
	if err != nil {
		return nil, err
	}
	like := origins[0].project.Meta
	meta.Persons = []obsxml.Role{{Login: j.actor.Login, Role: obsxml.Maintainer}}
	meta.DebugInfo, meta.SourceAccess, meta.BinaryDownload = like.DebugInfo, like.SourceAccess, like.BinaryDownload
	if hidden {
		meta.Access = obsxml.Disabled()
	}
	if config.DisablePublishForBranches {
		meta.Publish = obsxml.Disabled()
	}
	if j.order.ExtendNames {
		meta.Build = obsxml.Disabled()
	}
	if err := j.addRepositories(ctx, origins, meta); err != nil {
		return nil, err
	}
	if err := j.Projects.KeepProtection(ctx, j.tx, meta); err != nil {
		return nil, err
	}
	p, err := j.Projects.StoreMeta(ctx, j.tx, j.actor, meta, project.Edit{Comment: j.order.Comment})
	if err != nil || j.order.TargetProject != "" || config.CleanupAfterDays == 0 {
		return p, err
	}
	end := time.Now().UTC().AddDate(0, 0, config.CleanupAfterDays).Format(time.RFC3339)
	return p, j.Attributes.Put(ctx, j.tx, j.actor, p.Name, "", "OBS:AutoCleanup", []string{end})
}

// addRepositories gives meta those of the origins' repositories whose names it lacks.
func (j *job) addRepositories(ctx context.Context, origins []*origin, meta *obsxml.Project) error {
	meta.Repositories = slices.Clone(meta.Repositories)
	for _, from := range origins {
		repositories, err := j.repositories(ctx, from)
		if err != nil {
			return err
		}
		for _, r := range repositories {
			if j.order.Maintenance && r.Paths[0].Project == from.project.Name && from.project.Meta.Kind == obsxml.KindRelease {
				r.ReleaseTargets = []obsxml.ReleaseTarget{ReleaseTarget(meta, r.Paths[0])}
			}
			if meta.Repository(r.Name) == nil && r.Paths[0].Project != meta.Name {
				meta.Repositories = append(meta.Repositories, r)
			}
		}
	}
	return nil
}

// repositories returns one for each of the origin's, which builds against it.
func (j *job) repositories(ctx context.Context, from *origin) (all []obsxml.Repository, err error) {
	other, err := j.projectIn(ctx, from.project, "OBS:BranchRepositoriesFromProject")
	if err != nil {
		return nil, err
	}
	base := cmp.Or(other, from.project)
	skipped, _, err := j.Attributes.Values(ctx, j.tx, base.ID, 0, "OBS:BranchSkipRepositories")
	for _, r := range base.Meta.Repositories {
		if slices.Contains(skipped, r.Name) {
			continue
		}
		name := r.Name
		if j.order.ExtendNames {
			name = RepositoryName(base, r.Name)
		}
		all = append(all, obsxml.Repository{
			Name: name, Rebuild: j.order.Rebuild, Block: j.order.Block,
			Paths: []obsxml.Path{{Project: base.Name, Repository: r.Name}}, Archs: r.Archs,
		})
	}
	return all, err
}

// buildOnlyFor enables a package in the repositories that come from its origin.
func (j *job) buildOnlyFor(ctx context.Context, from *origin, meta *obsxml.Package) error {
	repositories, err := j.repositories(ctx, from)
	for _, r := range repositories {
		err = cmp.Or(err, meta.Set(obsxml.Build, obsxml.Scope{Repository: r.Name}, "enable"))
		if from.project.Meta.Enabled(obsxml.DebugInfo, r.Paths[0].Repository, "") && (from.pkg == nil || from.pkg.Meta.DebugInfo == nil) {
			err = cmp.Or(err, meta.Set(obsxml.DebugInfo, obsxml.Scope{Repository: r.Name}, "enable"))
		}
	}
	return err
}
