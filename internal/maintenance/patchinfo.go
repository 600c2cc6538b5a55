package maintenance

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/release"
	"github.com/packhouse-build/packhouse/internal/source"
)

// DefaultPatchinfo is the name of a patchinfo that is given none.
const DefaultPatchinfo = "patchinfo"

// MaxScanTime bounds the search of changelogs for the issues of a patchinfo.
const MaxScanTime = 10 * time.Second

// Patchinfo is the description of an update, as one revision of a package has it.
type Patchinfo struct {
	// Patchinfo is empty if there is a Problem with the file.
	*obsxml.Patchinfo
	Problem string
	Package string
	// MD5 is that of the file.
	MD5 string
}

func (s *Service) patchinfoIn(ctx context.Context, t *source.Tree) (*obsxml.Patchinfo, error) {
	text, err := s.o.Sources.XML(ctx, t.Files, obsxml.PatchinfoFile)
	if text == nil {
		return nil, cmp.Or(err, fault.NotFound("patchinfo_not_found", "%s has no %s", t.Package, obsxml.PatchinfoFile))
	}
	return obsxml.ParsePatchinfo(text)
}

// Patchinfo returns that of a package whose sources actor may read.
func (s *Service) Patchinfo(ctx context.Context, actor account.User, projectName, name string) (Patchinfo, error) {
	return s.patchinfo(ctx, s.o.DB, actor, projectName, name)
}

func (s *Service) patchinfo(ctx context.Context, q db.Querier, actor account.User, projectName, name string) (Patchinfo, error) {
	t, err := s.expanded(ctx, q, actor, projectName, name, "")
	if err != nil {
		return Patchinfo{}, err
	}
	f, _ := source.Find(t.Files, obsxml.PatchinfoFile)
	p, err := s.patchinfoIn(ctx, t)
	if fault.KindOf(err) != 0 && !fault.Missing(err) {
		return Patchinfo{&obsxml.Patchinfo{}, err.Error(), name, f.MD5}, nil
	}
	return Patchinfo{Patchinfo: p, Package: name, MD5: f.MD5}, err
}

// patchinfos returns those of a project that actor may read.
func (s *Service) patchinfos(ctx context.Context, q db.Querier, actor account.User, p *project.Project) (all []Patchinfo, err error) {
	names, err := s.o.Sources.EverHolding(ctx, q, p.ID, obsxml.PatchinfoFile)
	if err != nil {
		return nil, err
	}
	for _, name := range names[:min(len(names), MaxPackages)] {
		if one, err := s.patchinfo(ctx, q, actor, p.Name, name); fault.UnlessRefused(err) != nil {
			return nil, err
		} else if err == nil {
			all = append(all, one)
		}
	}
	return all, nil
}

func blankPatchinfo(incident, packager, description string) *obsxml.Patchinfo {
	return &obsxml.Patchinfo{Incident: incident, Category: "recommended", Rating: "low", Packager: packager, Summary: firstLine(description), Description: description}
}

// CreatePatchinfo gives a project a patchinfo with the issues that its branches fix. force
// replaces one that exists.
func (s *Service) CreatePatchinfo(ctx context.Context, actor account.User, projectName, name, description string, force bool) error {
	into, err := s.o.Projects.CheckWrite(ctx, s.o.DB, actor, projectName)
	if err != nil {
		return err
	}
	p := blankPatchinfo("", actor.Login, description)
	if in, err := s.asIncident(ctx, s.o.DB, into); err == nil {
		p.Incident, p.Description = in.number, cmp.Or(description, in.Meta.Description)
		p.Summary = firstLine(p.Description)
	}
	if err := s.addFixed(ctx, actor, projectName, p); err != nil {
		return err
	}
	target := source.Target{Project: projectName, Package: name, Comment: "Create the patchinfo"}
	return s.o.DB.Update(ctx, func(tx *db.Tx) error {
		switch _, err := s.patchinfo(ctx, tx, actor, projectName, name); {
		case force:
		case fault.UnlessRefused(err) != nil:
			return err
		case err == nil:
			return fault.Invalid("patchinfo_file_exists", "the patchinfo %s exists already: update it, or use force to start anew", name)
		}
		if err := s.makePatchinfoPackage(ctx, tx, actor, target, force); err != nil {
			return err
		}
		return s.putPatchinfo(ctx, tx, actor, target, p)
	})
}

// UpdatePatchinfo adds to a patchinfo the issues that its project's branches fix.
func (s *Service) UpdatePatchinfo(ctx context.Context, actor account.User, projectName, name string) error {
	if _, err := s.o.Projects.CheckWritePackage(ctx, s.o.DB, actor, projectName, name); err != nil {
		return err
	}
	p, err := s.Patchinfo(ctx, actor, projectName, name)
	if err != nil {
		return err
	} else if p.Problem != "" {
		return fault.Invalid("validation_failed", "%s", p.Problem)
	}
	known := len(p.Issues)
	if err := s.addFixed(ctx, actor, projectName, p.Patchinfo); err != nil || len(p.Issues) == known {
		return err
	}
	return s.SavePatchinfo(ctx, actor, projectName, p, "Add the issues that the sources mention")
}

// SavePatchinfo commits a patchinfo, unless its file has changed since it had p.MD5.
func (s *Service) SavePatchinfo(ctx context.Context, actor account.User, projectName string, p Patchinfo, comment string) error {
	return s.o.DB.Update(ctx, func(tx *db.Tx) error {
		if _, err := s.o.Projects.CheckWritePackage(ctx, tx, actor, projectName, p.Package); err != nil {
			return err
		}
		if now, err := s.patchinfo(ctx, tx, actor, projectName, p.Package); err != nil || now.MD5 != p.MD5 {
			return cmp.Or(err, source.Overtaken(obsxml.PatchinfoFile))
		}
		return s.putPatchinfo(ctx, tx, actor, source.Target{Project: projectName, Package: p.Package, Comment: comment}, p.Patchinfo)
	})
}

// putPatchinfo commits only what can be read again.
func (s *Service) putPatchinfo(ctx context.Context, tx *db.Tx, actor account.User, target source.Target, p *obsxml.Patchinfo) error {
	text, err := obsxml.Encode(p)
	if err == nil {
		_, err = obsxml.ParsePatchinfo(text)
	}
	if err == nil {
		err = s.checkPatchinfo(ctx, p)
	}
	if err == nil {
		_, err = s.o.Sources.PutIn(ctx, tx, actor, target, obsxml.PatchinfoFile, text)
	}
	return err
}

// checkPatchinfo refuses what the format alone cannot tell is wrong.
func (s *Service) checkPatchinfo(ctx context.Context, p *obsxml.Patchinfo) (err error) {
	if p.EmbargoDate != "" {
		_, err = release.EmbargoEnd(p.EmbargoDate)
	}
	for i := 0; i < len(p.Issues) && err == nil; i++ {
		_, err = s.o.Issues.Named(ctx, p.Issues[i])
	}
	return err
}

// makePatchinfoPackage creates the package unless it exists. Without force it refuses one that has other sources.
func (s *Service) makePatchinfoPackage(ctx context.Context, tx *db.Tx, actor account.User, target source.Target, force bool) error {
	t, err := s.expanded(ctx, tx, actor, target.Project, target.Package, "")
	switch {
	case fault.UnlessMissing(err) != nil:
		return err
	case err != nil || t.Package.Project.Name != target.Project:
	case force || len(t.Files) == 0 || holds(t, obsxml.PatchinfoFile):
		return nil
	default:
		return fault.Invalid("package_already_exists", "the package %s exists, and is no patchinfo", t.Package)
	}
	meta := &obsxml.Package{Project: target.Project, Name: target.Package, Title: "Patchinfo", Description: "Collected packages for update"}
	meta.Build, meta.Publish, meta.UseForBuild = enabled(), enabled(), obsxml.Disabled()
	_, err = s.o.Projects.CreatePackage(ctx, tx, actor, meta, target.Comment)
	return err
}

func (s *Service) addFixed(ctx context.Context, actor account.User, projectName string, p *obsxml.Patchinfo) error {
	names, err := s.packagesOf(ctx, actor, projectName, "")
	if err != nil {
		return err
	}
	issues, err := s.fixedIssues(ctx, s.o.DB, actor, projectName, names)
	s.addIssues(ctx, p, issues)
	return err
}

// fixedIssues returns those that the branches among some packages mention, and their origins do not.
func (s *Service) fixedIssues(ctx context.Context, q db.Querier, actor account.User, projectName string, names []string) (all []obsxml.PatchinfoIssue, err error) {
	deadline := time.Now().Add(MaxScanTime)
	for _, name := range names {
		t, err := s.expanded(ctx, q, actor, projectName, name, "")
		if fault.UnlessRefused(err) != nil {
			return nil, err
		} else if err != nil || t.Link == nil || localLink(t) != "" {
			continue
		}
		old, err := s.expanded(ctx, q, actor, t.Link.Project, t.Link.Package, "")
		if fault.UnlessRefused(err) != nil {
			return nil, err
		}
		added, err := s.o.Issues.Added(ctx, cmp.Or(old, &source.Tree{}).Files, t.Files, deadline)
		if err != nil {
			return nil, err
		}
		for _, i := range added {
			all = append(all, obsxml.PatchinfoIssue{Tracker: i.Tracker.Name, ID: i.Name})
		}
	}
	return all, nil
}

// addIssues adds those that p lacks. A vulnerability makes it a security update.
func (s *Service) addIssues(ctx context.Context, p *obsxml.Patchinfo, issues []obsxml.PatchinfoIssue) {
	for _, named := range issues {
		i, err := s.o.Issues.Named(ctx, named)
		if err != nil || slices.ContainsFunc(p.Issues, func(have obsxml.PatchinfoIssue) bool {
			return have.Tracker == named.Tracker && (have.ID == i.Name || strings.EqualFold(have.ID, i.Label()))
		}) {
			continue
		}
		if p.Issues = append(p.Issues, named); i.Tracker.Kind == "cve" {
			p.Category = "security"
		}
	}
}
