package distro

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/outbound"
	"github.com/packhouse-build/packhouse/internal/project"
)

// The repositories to build against.
const (
	// Standard builds the distribution's own kind of package.
	Standard = "standard"
	// RPM, which Debian and Ubuntu have, builds spec files in their root.
	RPM = "rpm"
)

// Options are what the service works with.
type Options struct {
	Projects *project.Service
	// Client is the one that the mirror service uses.
	Client *outbound.Client
}

// Service sets up and lists base projects. It keeps no state of its own.
type Service struct {
	projects *project.Service
	client   *outbound.Client
	host     fs.FS
}

// New returns the service.
func New(o Options) *Service {
	return &Service{projects: o.Projects, client: o.Client, host: os.DirFS("/")}
}

// SetUp opens d's mirror to the client, and gives d's project what it lacks. Call it at each
// start, before the background tasks run. It changes nothing in a project that is set up, and
// needs the mirror only for a key that the host does not have.
func (s *Service) SetUp(ctx context.Context, d Distro) error {
	s.client.Trust(d.mirror)
	if err := s.setUp(ctx, d); err != nil {
		return fmt.Errorf("set up %s: %w", d, err)
	}
	return nil
}

func (s *Service) setUp(ctx context.Context, d Distro) error {
	p, err := s.projects.Get(ctx, account.System, d.Project(), false)
	meta := &obsxml.Project{Name: d.Project(), Title: d.preset.title(), Description: "Its packages are downloaded on demand."}
	switch {
	case err == nil && p.Meta.Enabled(obsxml.Lock, "", ""):
		return nil
	case err == nil:
		meta, err = obsxml.ParseProject([]byte(p.MetaXML))
	case fault.KindOf(err) == fault.KindNotFound:
		err = meta.Set(obsxml.Publish, obsxml.Scope{}, "disable")
	}
	if err != nil {
		return err
	}
	key := sync.OnceValues(func() (string, error) { return d.preset.key.armored(ctx, s.host, s.client, d.Mirror()) })
	if err := d.complete(meta, key); err != nil {
		return err
	}
	comment := "Set up from the preset " + d.String()
	if p, err = s.projects.PutMeta(ctx, account.System, meta, project.Edit{Comment: comment}); err != nil || edited(p.Config) {
		return err
	}
	return s.projects.PutConfig(ctx, account.System, p.Name, sealed(d.Config()), comment)
}

// complete adds to meta what it lacks for this host's architecture.
func (d Distro) complete(meta *obsxml.Project, key func() (string, error)) error {
	var others []string
	for _, part := range d.preset.parts[1:] {
		others = append(others, part.repository)
	}
	addRepository(meta, Standard, others...)
	for _, part := range d.preset.parts {
		r := addRepository(meta, part.repository)
		address := d.Mirror() + "/" + strings.ReplaceAll(part.path, "ARCH", arch.Host())
		i := slices.IndexFunc(r.Downloads, func(download obsxml.Download) bool { return download.Arch == arch.Host() })
		if i < 0 {
			pubKey, err := key()
			if err != nil {
				return err
			}
			r.Downloads = append(r.Downloads, obsxml.Download{Arch: arch.Host(), URL: address, RepoType: d.preset.repoType, PubKey: pubKey})
		} else if rest, ok := strings.CutPrefix(r.Downloads[i].URL, d.Mirror()); d.given && (!ok || strings.IndexAny(rest, "/?") != 0) {
			r.Downloads[i].URL = address
		}
	}
	if d.preset.rpms {
		addRepository(meta, RPM, Standard)
	}
	return nil
}

// addRepository returns the repository of that name, with this host's architecture. If it is
// new, it has the given repositories of the same project on its path.
func addRepository(meta *obsxml.Project, name string, path ...string) *obsxml.Repository {
	if meta.Repository(name) == nil {
		r := obsxml.Repository{Name: name}
		for _, other := range path {
			r.Paths = append(r.Paths, obsxml.Path{Project: meta.Name, Repository: other})
		}
		meta.Repositories = append(meta.Repositories, r)
	}
	r := meta.Repository(name)
	if !slices.Contains(r.Archs, arch.Host()) {
		r.Archs = append(r.Archs, arch.Host())
	}
	return r
}

// sealed puts a checksum above a config, by which a later start can tell that it is unedited.
func sealed(config string) string {
	sum := sha256.Sum256([]byte(config))
	return fmt.Sprintf("# Packhouse keeps this preset up to date until you edit it (%x).\n%s", sum[:6], config)
}

func edited(config string) bool {
	_, body, _ := strings.Cut(config, "\n")
	return config != "" && config != sealed(body)
}
