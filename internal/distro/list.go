package distro

import (
	"context"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Target is a repository of a base project that users can build against.
type Target struct {
	Vendor, Version string
	// Title is for people, and RepoName is a name for a repository that builds against it.
	Title, RepoName     string
	Project, Repository string
	Archs               []string
}

// List returns the targets of the presets that are set up and that actor may read.
func (s *Service) List(ctx context.Context, actor account.User) ([]Target, error) {
	var targets []Target
	for _, preset := range presets {
		p, err := s.projects.Get(ctx, actor, preset.project(), false)
		if fault.KindOf(err) != 0 {
			continue
		}
		if err != nil {
			return nil, err
		}
		add := func(repository, titleSuffix, nameSuffix string) {
			if r := p.Meta.Repository(repository); r != nil {
				vendor, _, _ := strings.Cut(preset.vendor, ":")
				targets = append(targets, Target{
					Vendor: vendor, Version: preset.version,
					Title: preset.title() + titleSuffix, RepoName: strings.ReplaceAll(p.Name, ":", "_") + nameSuffix,
					Project: p.Name, Repository: repository, Archs: r.Archs,
				})
			}
		}
		add(Standard, "", "")
		add(RPM, " (RPM)", "_rpm")
	}
	return targets, nil
}
