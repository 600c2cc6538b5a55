package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/check"
	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/distro"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/instance"
	"github.com/packhouse-build/packhouse/internal/issue"
	"github.com/packhouse-build/packhouse/internal/maintenance"
	"github.com/packhouse-build/packhouse/internal/mirror"
	"github.com/packhouse-build/packhouse/internal/moderation"
	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/outbound"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/release"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/seal"
	"github.com/packhouse-build/packhouse/internal/search"
	"github.com/packhouse-build/packhouse/internal/sign"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/staging"
	"github.com/packhouse-build/packhouse/internal/trigger"
)

// parts are what the services share.
type parts struct {
	blobs  blob.Store
	master *seal.Master
	events *event.Bus
	client *outbound.Client
	// name is the instance's.
	name string
}

// connect makes the services, each after those that it is built on.
func (s *Server) connect(ctx context.Context, o Options) error {
	blobs, err := o.OpenBlobs(ctx)
	if err != nil {
		return err
	}
	blobs = meteredStore{blobs}
	master, err := s.masterKey(ctx, o)
	if err != nil {
		return err
	}
	d, events, name := s.DB, &event.Bus{}, cmp.Or(o.Instance, "packhouse")
	client := outbound.New(outbound.Options{Allowed: o.Outbound})
	p := parts{blobs, master, events, client, name}
	if err := s.connectAccounts(ctx, o, p); err != nil {
		return err
	}
	s.Projects = project.New(project.Options{DB: d, Events: events, Accounts: s.Accounts})
	s.Attributes = attribute.New(attribute.Options{DB: d, Events: events, Accounts: s.Accounts, Projects: s.Projects})
	s.Search = search.New(search.Options{DB: d, Events: events, Accounts: s.Accounts, Projects: s.Projects, Attributes: s.Attributes})
	s.Sources = source.New(source.Options{DB: d, Events: events, Blobs: blobs, Projects: s.Projects, Version: build.Versions(blobs)})
	s.Issues = issue.New(issue.Options{DB: d, Events: events, Blobs: blobs, Projects: s.Projects, Sources: s.Sources})
	s.Mirrors = mirror.New(mirror.Options{DB: d, Events: events, Blobs: blobs, Projects: s.Projects, Client: client})
	s.Distros = distro.New(distro.Options{Projects: s.Projects, Client: client})
	s.Signer = sign.New(sign.Options{
		DB: d, Events: events, Blobs: blobs, Projects: s.Projects, Master: master, Instance: name, NewSecret: o.NewSecret,
	})
	s.Publisher = publish.New(publish.Config{DB: d, Events: events, Blobs: blobs, Projects: s.Projects, Signer: s.Signer, Instance: name})
	s.connectBuilds(o, p)
	s.Releases = release.New(release.Options{DB: d, Events: events, Attributes: s.Attributes, Projects: s.Projects, Sources: s.Sources, Builds: s.Builds})
	s.Triggers = trigger.New(trigger.Options{
		DB: d, Events: events, Master: master, Accounts: s.Accounts, Projects: s.Projects, Builds: s.Builds, Releases: s.Releases,
	})
	s.Instance = instance.New(instance.Options{DB: d, Events: events, Accounts: s.Accounts, Projects: s.Projects, Distros: s.Distros, Name: name})
	s.Requests = request.New(request.Options{
		DB: d, Events: events, Accounts: s.Accounts, Projects: s.Projects, Sources: s.Sources,
		Attributes: s.Attributes, Releases: s.Releases, Instance: s.Instance,
	})
	s.Branches = branch.New(branch.Options{
		DB: d, Events: events, Projects: s.Projects, Sources: s.Sources, Attributes: s.Attributes, Instance: s.Instance,
		Requests: s.Requests, Releases: s.Releases,
	})
	s.Maintenance = maintenance.New(maintenance.Options{
		DB: d, Events: events, Accounts: s.Accounts, Projects: s.Projects, Sources: s.Sources, Attributes: s.Attributes, Issues: s.Issues,
		Builds: s.Builds, Releases: s.Releases, Requests: s.Requests, Branches: s.Branches,
	})
	s.Comments = comment.New(comment.Options{DB: d, Events: events, Projects: s.Projects, Requests: s.Requests})
	s.Moderation = moderation.New(moderation.Options{
		DB: d, Events: events, Accounts: s.Accounts, Projects: s.Projects, Requests: s.Requests, Comments: s.Comments,
	})
	s.Checks = check.New(check.Options{DB: d, Events: events, Projects: s.Projects, Builds: s.Builds, Publisher: s.Publisher, Requests: s.Requests})
	s.Stagings = staging.New(staging.Options{
		DB: d, Events: events, Accounts: s.Accounts, Projects: s.Projects, Sources: s.Sources, Builds: s.Builds, Requests: s.Requests, Checks: s.Checks,
	})
	s.Notifications = notify.New(notify.Options{
		Outlets: o.Outlets, DB: d, Events: events, Log: o.Log, Master: master, Client: client, Accounts: s.Accounts, Projects: s.Projects,
		Sources: s.Sources, Builds: s.Builds, Instance: s.Instance, Requests: s.Requests, Moderation: s.Moderation,
	})
	if err := errors.Join(s.connectAudit(o, p), s.connectGuard(ctx, o, p), s.connectUpkeep(o, p)); err != nil {
		return err
	}
	return s.setUpDistros(ctx, o.Distros)
}

// setUpDistros takes turns with other servers, each of which may add its architecture.
func (s *Server) setUpDistros(ctx context.Context, distros []distro.Distro) error {
	if len(distros) == 0 {
		return nil
	}
	ctx, unlock, err := s.DB.Lock(ctx, "distros")
	if err != nil {
		return err
	}
	defer unlock()
	for _, d := range distros {
		if err := s.Distros.SetUp(ctx, d); err != nil {
			return fmt.Errorf("set up %s: %w", d, err)
		}
	}
	return nil
}
