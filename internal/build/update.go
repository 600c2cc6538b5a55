package build

import (
	"bytes"
	"cmp"
	"context"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/index/updateinfo"
)

// describeUpdate says what update the files of a patchinfo make.
func (s *Service) describeUpdate(ctx context.Context, v *survey, r *parsed, c *copying) error {
	p := r.tree.patchinfo
	u := &updateinfo.Update{
		From: p.Packager, Status: updateinfo.Stable, Type: p.Category, Version: cmp.Or(p.Version, "1"),
		ID: cmp.Or(p.Incident, strings.ReplaceAll(v.Project, ":", "_")), Title: p.Summary, Severity: p.Rating, Release: v.Project,
		Issued: updateinfo.Date{Unix: time.Now().Unix()}, Description: p.Description, Message: p.Message,
	}
	if r.unit != "patchinfo" {
		u.ID += "-" + r.unit
	}
	if p.Retracted != nil {
		u.Status = updateinfo.Retracted
	}
	for _, named := range p.Issues {
		i, err := s.issues.Named(ctx, named)
		if err != nil {
			return err
		}
		ref := updateinfo.Reference{URL: i.URL(), ID: i.Name, Title: cmp.Or(named.Title, i.Label()), Type: i.Tracker.Kind}
		if ref.Type == "cve" {
			ref.ID = i.Label()
		}
		u.References = append(u.References, ref)
	}
	support, err := v.channelTerms(len(p.Issues) > 0)
	for _, f := range c.files {
		if pkg, ok := updatePackage(f); ok {
			pkg.SupportStatus, pkg.Reboot, pkg.Restart, pkg.Relogin = support[pkg.Name], p.Reboot != nil, p.Restart != nil, p.Relogin != nil
			u.Packages = append(u.Packages, pkg)
		}
	}
	c.update = u
	return err
}

// channelTerms returns the support status that the target's channels give each binary, and refuses
// an update without issues where one of them asks for that.
func (v *survey) channelTerms(hasIssues bool) (support map[string]string, err error) {
	support = map[string]string{}
	for _, r := range v.recipes {
		if r.tree.channel == nil || !v.flag(r, obsxml.Build) {
			continue
		}
		for _, b := range r.tree.channel.Binaries {
			support[b.Name] = cmp.Or(support[b.Name], b.SupportStatus)
		}
		for _, t := range r.tree.channel.Targets {
			if t.RequiresIssue && !hasIssues && v.repository.ReleasesInto(t.Project, t.Repository) {
				return nil, fault.Invalid("missing_issue", "no issue referenced, and the channel %s requires one", r.unit)
			}
		}
	}
	return support, nil
}

func updatePackage(f File) (p updateinfo.Package, ok bool) {
	if b := f.Binary; b != nil {
		return updateinfo.Package{Name: b.Name, Epoch: cmp.Or(b.Epoch, "0"), Version: b.Version, Release: b.Release, Arch: b.Arch, File: f.Name}, true
	}
	// A source RPM is known only by its name, which is NAME-VERSION-RELEASE.ARCH.rpm.
	stem, isRPM := strings.CutSuffix(f.Name, ".rpm")
	arch := path.Ext(stem)
	parts := strings.Split(strings.TrimSuffix(stem, arch), "-")
	if n := len(parts); isRPM && n > 2 && arch != "" {
		return updateinfo.Package{Name: packageName(f.Name), Epoch: "0", Version: parts[n-2], Release: parts[n-1], Arch: arch[1:], File: f.Name}, true
	}
	return p, false
}

// storeUpdate adds to a copy the document of its update, in place of one that it has.
func (s *Service) storeUpdate(ctx context.Context, c *copying) error {
	text, err := updateinfo.Write(*c.update)
	if err != nil {
		return err
	}
	f := File{Name: updateinfo.File}
	f.Blob, f.Size, err = s.blobs.Put(ctx, bytes.NewReader(text))
	c.files = append(slices.DeleteFunc(c.files, func(f File) bool { return f.Name == updateinfo.File }), f)
	return err
}

// UpdateAmong returns the update that results describe, or nil.
func (s *Service) UpdateAmong(ctx context.Context, files []File) (*updateinfo.Update, error) {
	i := slices.IndexFunc(files, func(f File) bool { return f.Name == updateinfo.File && f.Size <= updateinfo.MaxSize })
	if i < 0 {
		return nil, nil
	}
	text, err := blob.ReadAll(ctx, s.blobs, files[i].Blob)
	if err != nil {
		return nil, err
	}
	// A recipe may leave any file of that name.
	if updates, err := updateinfo.Parse(text); err == nil && len(updates) == 1 {
		return &updates[0], nil
	}
	return nil, nil
}

// Edition is what a release makes of an update.
type Edition struct {
	ID      string `json:"id"`
	Version string `json:"version"`
	// Issued is the Unix time of its first release, and Updated that of this one.
	Issued  int64 `json:"issued"`
	Updated int64 `json:"updated"`
}

func (e *Edition) apply(u *updateinfo.Update, project string) {
	u.ID, u.Version, u.Release, u.Issued.Unix = e.ID, e.Version, project, e.Issued
	if e.Updated != e.Issued {
		u.Updated = &updateinfo.Date{Unix: e.Updated}
	}
}
