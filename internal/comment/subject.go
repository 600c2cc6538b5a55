package comment

import (
	"context"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Subject is what comments are on: a request, or else a project or a package in it.
type Subject struct {
	Project string `json:"project,omitempty"`
	Package string `json:"package,omitempty"`
	Request int64  `json:"number,omitempty"`
}

func (on Subject) kind() string {
	switch {
	case on.Request != 0:
		return "request"
	case on.Package != "":
		return "package"
	}
	return "project"
}

func (on Subject) String() string {
	switch {
	case on.Request != 0:
		return "request " + strconv.FormatInt(on.Request, 10)
	case on.Package != "":
		return "package " + on.Project + "/" + on.Package
	}
	return "project " + on.Project
}

// located is a Subject that has been looked up for somebody who may see it.
type located struct {
	Subject
	// place is zero for a request.
	place project.Place
}

// onSubject is a condition on the row c of comments, for the arguments that key returns.
const onSubject = `c.project = $1 AND c.package = $2 AND c.request = $3`

func (at located) key(more ...any) []any {
	var projectID, packageID int64
	if at.place.Project != nil {
		projectID = at.place.Project.ID
	}
	if at.place.Package != nil {
		packageID = at.place.Package.ID
	}
	return append([]any{projectID, packageID, at.Request}, more...)
}

// locate is the one check behind every read. Talk about a package is as protected as its sources.
func (s *Service) locate(ctx context.Context, q db.Querier, actor account.User, on Subject) (located, error) {
	switch {
	case on.Request != 0:
		return located{Subject: Subject{Request: on.Request}}, s.requests.CheckRead(ctx, q, actor, on.Request)
	case on.Package == "":
		p, err := s.projects.CheckRead(ctx, q, actor, on.Project)
		return located{on, project.Place{Project: p}}, err
	}
	pkg, err := s.projects.CheckReadPackage(ctx, q, actor, on.Project, on.Package)
	if err != nil {
		return located{}, err
	}
	return located{Subject{Project: pkg.Project.Name, Package: pkg.Name}, pkg.Place()}, s.projects.CheckSource(ctx, q, actor, pkg.Place())
}

// sees reports whether actor may read c. The name of a deleted package may lead to another, in
// a linked project.
func (s *Service) sees(ctx context.Context, q db.Querier, actor account.User, c Comment) (located, bool, error) {
	at, err := s.locate(ctx, q, actor, c.On)
	if fault.KindOf(err) != 0 {
		return located{}, false, nil
	}
	return at, err == nil && at.Subject == c.On, err
}

// moderates reports whether actor may delete the comments of others: as an administrator, or as
// a maintainer of the subject, which for a request means of all its targets.
func (s *Service) moderates(ctx context.Context, actor account.User, at located) (bool, error) {
	if actor.AdminIn(at.Project) {
		return true, nil
	}
	if at.Request == 0 {
		return s.projects.HasRole(ctx, s.db, actor, at.place.Project, at.place.Package, obsxml.Maintainer)
	}
	r, err := s.requests.Get(ctx, actor, at.Request)
	if err != nil {
		return false, err
	}
	whole := map[string]bool{}
	for _, a := range r.Actions {
		if _, known := whole[a.Target.Project]; !known {
			if whole[a.Target.Project], err = s.maintains(ctx, actor, a.Target.Project, ""); err != nil {
				return false, err
			}
		}
		if whole[a.Target.Project] {
			continue
		}
		if ok, err := s.maintains(ctx, actor, a.Target.Project, a.Target.Package); !ok || err != nil {
			return false, err
		}
	}
	return true, nil
}

// maintains is false for what does not exist.
func (s *Service) maintains(ctx context.Context, actor account.User, projectName, packageName string) (bool, error) {
	var pkg *project.Package
	p, err := s.projects.ByName(ctx, s.db, projectName)
	if err == nil && packageName != "" {
		pkg, err = s.projects.Package(ctx, s.db, p, packageName)
	}
	switch {
	case fault.KindOf(err) != 0:
		return false, nil
	case err != nil:
		return false, err
	}
	return s.projects.HasRole(ctx, s.db, actor, p, pkg, obsxml.Maintainer)
}
