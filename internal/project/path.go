package project

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// MaxPath bounds the repositories of an expanded path.
const MaxPath = 500

// Repository is a repository with its project.
type Repository struct {
	Project *Project
	*obsxml.Repository
}

func (r Repository) String() string { return r.Project.Name + "/" + r.Name }

// Repository returns one of p's repositories, or a fault.NotFound.
func (p *Project) Repository(name string) (Repository, error) {
	r := p.Meta.Repository(name)
	if r == nil {
		return Repository{}, fault.NotFound("unknown_repository", "project %s has no repository %.200q", p.Name, name)
	}
	return Repository{p, r}, nil
}

// Path returns what a repository builds against, in order and each once: itself, its paths,
// and then the paths of its last path, and so on. If one of them has been removed by force, or
// is hidden from p's readers, or the path is too long, the error is a fault that says so.
func (s *Service) Path(ctx context.Context, q db.Querier, p *Project, repository string) ([]Repository, error) {
	last, err := p.Repository(repository)
	if err != nil {
		return nil, err
	}
	path := []Repository{last}
	known, projects := map[string]Repository{last.String(): last}, map[string]*Project{p.Name: p}
	for expanded := map[string]bool{}; !expanded[last.String()]; {
		from := last
		expanded[from.String()] = true
		for _, element := range from.Paths {
			var ok bool
			if last, ok = known[element.String()]; ok {
				continue
			}
			if last, err = s.follow(ctx, q, account.System, projects, from, element); err != nil {
				return nil, err
			}
			if ok, err := s.Flows(ctx, q, obsxml.Access, Place{Project: last.Project}, Place{Project: p}); !ok {
				return nil, cmp.Or(err, danglingPath(from, element))
			}
			known[element.String()] = last
			path = append(path, last)
		}
		if len(path) > MaxPath {
			return nil, fault.Invalid("path_too_long", "the path of %s has more than %d repositories", path[0], MaxPath)
		}
	}
	return path, nil
}

// follow returns the repository that a path element of from names. projects holds those that
// have been read, as a row with its configuration may be large.
func (s *Service) follow(ctx context.Context, q db.Querier, actor account.User, projects map[string]*Project, from Repository, element obsxml.Path) (r Repository, err error) {
	p := projects[element.Project]
	if p == nil {
		p, err = s.CheckRead(ctx, q, actor, element.Project)
		projects[element.Project] = p
	}
	if err == nil {
		r, err = p.Repository(element.Repository)
	}
	if fault.KindOf(err) == fault.KindNotFound {
		err = danglingPath(from, element)
	}
	return r, err
}

func danglingPath(from Repository, element obsxml.Path) error {
	return fault.NotFound("unknown_repository", "the path of %s names %s, which does not exist or is hidden", from, element)
}

// Dependent is a repository whose path names another.
type Dependent struct {
	ProjectID           int64
	Project, Repository string
}

// Dependents returns the repositories with a <path> that names the given one, which need not
// exist any more. An empty repository stands for all of the project's. It does not recurse.
func (s *Service) Dependents(ctx context.Context, q db.Querier, projectID int64, repository string) ([]Dependent, error) {
	return db.All(ctx, q, func(d *Dependent) []any { return []any{&d.ProjectID, &d.Project, &d.Repository} },
		`SELECT DISTINCT p.id, p.name, r.repository FROM project_paths r JOIN projects p ON p.id = r.project
		WHERE r.target_project = $1 AND (r.target_repository = $2 OR $3) AND NOT p.deleted
		ORDER BY p.name, r.repository`, projectID, repository, repository == "")
}

// storePaths checks p's paths and notes them. A path that old had may dangle, or a forced
// removal elsewhere would keep p from being locked or unlocked.
func (s *Service) storePaths(ctx context.Context, tx *db.Tx, actor account.User, old, p *Project) error {
	if err := tx.Exec(ctx, `DELETE FROM project_paths WHERE project = $1`, p.ID); err != nil {
		return err
	}
	projects := map[string]*Project{p.Name: p}
	for i := range p.Meta.Repositories {
		from := Repository{p, &p.Meta.Repositories[i]}
		for _, element := range from.Paths {
			if element.Project == p.Name || !old.hasPath(from.Name, element) {
				if _, err := s.follow(ctx, tx, actor, projects, from, element); err != nil {
					return err
				}
			}
			err := tx.Exec(ctx, `INSERT INTO project_paths (project, repository, target_project, target_repository)
				VALUES ($1, $2, (SELECT id FROM projects WHERE name = $3), $4)`, p.ID, from.Name, element.Project, element.Repository)
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *Project) hasPath(repository string, element obsxml.Path) bool {
	if p == nil || p.Deleted {
		return false
	}
	r := p.Meta.Repository(repository)
	return r != nil && slices.Contains(r.Paths, element)
}

// checkReleaseTargets refuses a new one that does not exist.
func (s *Service) checkReleaseTargets(ctx context.Context, tx *db.Tx, actor account.User, old, p *Project) error {
	for _, r := range p.Meta.Repositories {
		for _, t := range r.ReleaseTargets {
			if old != nil && slices.Contains(cmp.Or(old.Meta.Repository(r.Name), &obsxml.Repository{}).ReleaseTargets, t) {
				continue
			}
			into, err := s.CheckRead(ctx, tx, actor, t.Project)
			if err == nil {
				_, err = into.Repository(t.Repository)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// checkUnused refuses to drop a repository of p, one that next lacks, if others that actor
// knows of build against it, unless e says what to do.
func (s *Service) checkUnused(ctx context.Context, tx *db.Tx, actor account.User, p *Project, next *obsxml.Project, e Edit) error {
	const shown = 10
	for _, r := range p.Meta.Repositories {
		if e.Force && !e.RemoveLinking || next.Repository(r.Name) != nil {
			continue
		}
		users, err := s.users(ctx, tx, actor, p, r.Name)
		if err != nil {
			return err
		}
		var names []string
		for _, user := range users {
			if !e.RemoveLinking {
				names = append(names, user.Project+"/"+user.Repository)
			} else if err := s.removeRepository(ctx, tx, actor, user, e.Comment); err != nil {
				return err
			}
		}
		if len(names) > shown {
			names = append(names[:shown], "others")
		}
		if len(names) > 0 {
			return fault.Conflict("repo_dependency", "repository %s/%s is in the path of %s; force removes it all the same",
				p.Name, r.Name, strings.Join(names, ", "))
		}
	}
	return nil
}

// users returns the repositories of other projects, known to actor, that build against one of p's.
func (s *Service) users(ctx context.Context, q db.Querier, actor account.User, p *Project, repository string) (known []Dependent, err error) {
	dependents, err := s.Dependents(ctx, q, p.ID, repository)
	for _, d := range dependents {
		if _, err := s.CheckRead(ctx, q, actor, d.Project); err == nil && d.ProjectID != p.ID {
			known = append(known, d)
		} else if err != nil && fault.KindOf(err) == 0 {
			return nil, err
		}
	}
	return known, err
}

func (s *Service) removeRepository(ctx context.Context, tx *db.Tx, actor account.User, d Dependent, comment string) error {
	p, err := s.CheckWrite(ctx, tx, actor, d.Project)
	if err != nil {
		return err
	}
	meta := *p.Meta
	meta.Repositories = slices.DeleteFunc(slices.Clone(meta.Repositories), func(r obsxml.Repository) bool { return r.Name == d.Repository })
	_, err = s.store(ctx, tx, actor, p, &meta, Edit{Comment: comment, Force: true})
	return err
}
