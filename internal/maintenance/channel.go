package maintenance

import (
	"cmp"
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
)

// Mode says what becomes of the disabled targets of a channel.
type Mode string

// The modes.
const (
	// AddDisabled gives them no repository, but adds a channel although it has no other targets.
	AddDisabled Mode = "add_disabled"
	// SkipDisabled leaves out such a channel.
	SkipDisabled Mode = "skip_disabled"
	// EnableAll treats them like the others.
	EnableAll Mode = "enable_all"
)

// AddChannels branches into a project the channels that list binaries of a package of it, or of any
// if pkg is empty, and adds the repositories of their targets.
func (s *Service) AddChannels(ctx context.Context, actor account.User, projectName, pkg string, mode Mode) error {
	return s.changeChannels(ctx, actor, projectName, pkg, mode, func(tx *db.Tx, names []string, mode Mode) error {
		return s.addChannels(ctx, tx, actor, projectName, names, mode)
	})
}

// ModifyChannels adds the repositories that one of a project's channels lacks, or all if pkg is empty.
func (s *Service) ModifyChannels(ctx context.Context, actor account.User, projectName, pkg string, mode Mode) error {
	return s.changeChannels(ctx, actor, projectName, pkg, mode, func(tx *db.Tx, names []string, mode Mode) (err error) {
		for i := 0; i < len(names) && err == nil; i++ {
			err = s.modifyChannel(ctx, tx, actor, projectName, names[i], mode)
		}
		return err
	})
}

func (s *Service) changeChannels(ctx context.Context, actor account.User, projectName, pkg string, mode Mode, change func(*db.Tx, []string, Mode) error) error {
	if mode = cmp.Or(mode, AddDisabled); !slices.Contains([]Mode{AddDisabled, SkipDisabled, EnableAll}, mode) {
		return fault.Invalid("invalid_parameter", "the mode must be %s, %s or %s, not %.40q", AddDisabled, SkipDisabled, EnableAll, mode)
	}
	_, err := s.o.Projects.CheckWrite(ctx, s.o.DB, actor, projectName)
	if err == nil && pkg != "" {
		_, err = s.o.Projects.CheckWritePackage(ctx, s.o.DB, actor, projectName, pkg)
	}
	if err != nil {
		return err
	}
	names, err := s.packagesOf(ctx, actor, projectName, pkg)
	if err != nil {
		return err
	}
	return s.o.DB.Update(ctx, func(tx *db.Tx) error { return change(tx, names, mode) })
}

// channelIn returns the channel that a tree is, or nil.
func (s *Service) channelIn(ctx context.Context, t *source.Tree) (*obsxml.Channel, error) {
	f, _ := source.Find(t.Files, obsxml.ChannelFile)
	if c, ok := s.channels.Get(f.Blob); ok {
		return c, nil
	}
	text, err := s.o.Sources.XML(ctx, t.Files, obsxml.ChannelFile)
	if text == nil {
		return nil, err
	}
	c, err := obsxml.ParseChannel(text)
	if err != nil {
		return nil, fault.Invalid("validation_failed", "%s: %w", t.Package, err)
	}
	s.channels.Add(f.Blob, c)
	return c, nil
}

// committed refuses a faulty channel, which would hold up every incident.
func (s *Service) committed(ctx context.Context, tx *db.Tx, e source.Committed) error {
	files, err := s.o.Sources.Files(ctx, tx, e.PackageID, e.SrcMD5)
	if err != nil {
		return err
	}
	text, err := s.o.Sources.XML(ctx, files, obsxml.ChannelFile)
	if text != nil {
		_, err = obsxml.ParseChannel(text)
	}
	return err
}

// addChannels looks only in the projects that the maintenance project maintains, as a channel
// decides where an update goes.
func (s *Service) addChannels(ctx context.Context, tx *db.Tx, actor account.User, projectName string, names []string, mode Mode) error {
	channels, err := s.o.Sources.Channels(ctx, tx)
	if err != nil || len(channels) == 0 {
		return err
	}
	for _, name := range names {
		t, err := s.expanded(ctx, tx, actor, projectName, name, "")
		if fault.UnlessRefused(err) != nil {
			return err
		} else if err != nil || holds(t, obsxml.ChannelFile) || linkedProject(t) == "" {
			continue
		}
		maintained, err := s.maintainedWith(ctx, tx, actor, t)
		for i := 0; i < len(channels) && err == nil; i++ {
			if slices.Contains(maintained, channels[i].Project) {
				err = s.addChannel(ctx, tx, actor, t, channels[i], mode)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// maintainedWith names the projects of the maintenance project of an incident's package. For
// another branch, they are those of all that maintain its origin.
func (s *Service) maintainedWith(ctx context.Context, q db.Querier, actor account.User, t *source.Tree) (names []string, err error) {
	if in, err := s.asIncident(ctx, q, t.Package.Project); err == nil {
		return in.team.Meta.Maintained(), nil
	}
	teams, err := s.o.Projects.Maintaining(ctx, q, actor, linkedProject(t))
	for _, team := range teams {
		names = append(names, team.Meta.Maintained()...)
	}
	return names, err
}

// addChannel branches a channel beside a package, if it lists binaries of it.
func (s *Service) addChannel(ctx context.Context, tx *db.Tx, actor account.User, of *source.Tree, at obsxml.Linked, mode Mode) error {
	into := of.Package.Project
	t, err := s.expanded(ctx, tx, actor, at.Project, at.Package, "")
	if err != nil || t.Package.Project.Hidden() && !into.Hidden() {
		return fault.UnlessRefused(err)
	}
	c, err := s.channelIn(ctx, t)
	if c == nil {
		return err
	}
	origin, name := linkedProject(of), request.ReleaseName(of)
	lists := slices.ContainsFunc(c.Binaries, func(b obsxml.ChannelBinary) bool {
		return cmp.Or(b.Project, origin) == origin && cmp.Or(b.Package, b.Name) == name
	})
	active := len(c.Targets) == 0 || slices.ContainsFunc(c.Targets, func(t obsxml.ChannelTarget) bool { return t.Disabled == nil })
	if !lists || !active && mode == SkipDisabled {
		return nil
	}
	o := branch.Order{
		Project: at.Project, Package: at.Package, TargetProject: into.Name, TargetPackage: branch.PackageName(at.Project, at.Package),
		IgnoreDevel: true, Comment: "The channel lists binaries of " + name,
	}
	if _, err = s.o.Projects.Package(ctx, tx, into, o.TargetPackage); fault.Missing(err) {
		_, err = s.o.Branches.BranchIn(ctx, tx, actor, o)
	}
	if err != nil {
		return err
	}
	return s.modifyChannel(ctx, tx, actor, into.Name, o.TargetPackage, mode)
}

// modifyChannel gives a package, if it is a channel, a repository for each of its targets.
func (s *Service) modifyChannel(ctx context.Context, tx *db.Tx, actor account.User, projectName, name string, mode Mode) error {
	t, err := s.expanded(ctx, tx, actor, projectName, name, "")
	if err != nil {
		return fault.UnlessRefused(err)
	}
	c, err := s.channelIn(ctx, t)
	if c == nil {
		return err
	}
	targets, err := s.channelTargets(ctx, tx, actor, t, c, mode)
	if fault.Missing(err) {
		return fault.Invalid("unknown_repository", "the channel %s: %w", t.Package, err)
	} else if err != nil {
		return err
	}
	meta, pkg := *t.Package.Project.Meta, *t.Package.Meta
	meta.Repositories = slices.Clone(meta.Repositories)
	for _, target := range targets {
		from := obsxml.Path{Project: target.Project.Name, Repository: target.Name}
		r := obsxml.Repository{Name: branch.RepositoryName(target.Project, target.Name), Paths: []obsxml.Path{from}, Archs: target.Archs}
		if r.ReleaseTargets = append(r.ReleaseTargets, branch.ReleaseTarget(&meta, from)); meta.Repository(r.Name) == nil {
			meta.Repositories = append(meta.Repositories, r)
		}
		err = cmp.Or(err, pkg.Set(obsxml.Build, obsxml.Scope{Repository: r.Name}, "enable"))
	}
	if err == nil {
		_, err = s.o.Projects.StoreMeta(ctx, tx, actor, &meta, project.Edit{Comment: "Add the targets of " + name})
	}
	if err == nil {
		_, err = s.o.Projects.StorePackage(ctx, tx, actor, &pkg, "Enable the targets")
	}
	return err
}

func (s *Service) channelTargets(ctx context.Context, q db.Querier, actor account.User, t *source.Tree, c *obsxml.Channel, mode Mode) (all []project.Repository, err error) {
	targets := c.Targets
	if len(targets) == 0 && linkedProject(t) != "" {
		home, err := s.o.Projects.CheckRead(ctx, q, actor, linkedProject(t))
		if err != nil {
			return nil, err
		}
		for _, r := range home.Meta.Repositories {
			targets = append(targets, obsxml.ChannelTarget{Project: home.Name, Repository: r.Name})
		}
	}
	for _, target := range targets {
		if target.Disabled != nil && mode != EnableAll || target.Project == t.Package.Project.Name {
			continue
		}
		p, err := s.o.Projects.CheckRead(ctx, q, actor, target.Project)
		if err != nil {
			return nil, err
		}
		r, err := p.Repository(target.Repository)
		if err != nil {
			return nil, err
		}
		all = append(all, r)
	}
	return all, nil
}

// AddContainers has nothing to add to a package, as no kind of recipe builds a container.
func (s *Service) AddContainers(ctx context.Context, actor account.User, projectName, pkg string) error {
	_, err := s.o.Projects.CheckWritePackage(ctx, s.o.DB, actor, projectName, pkg)
	return err
}
