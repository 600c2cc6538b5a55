// Package project keeps projects and packages: their meta, their configuration, and who may
// change them. A name keeps its id for good, through deletion and re-creation.
package project

import (
	"context"
	"fmt"
	"strings"
	"sync"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Options are what the service works with.
type Options struct {
	DB       *db.DB
	Events   *event.Bus
	Accounts *account.Service
}

// Service is the project service.
type Service struct {
	db       *db.DB
	events   *event.Bus
	accounts *account.Service
	// parsed maps a project's id to its last parsedMeta.
	parsed sync.Map
}

type parsedMeta struct {
	text string
	meta *obsxml.Project
}

// New returns the service. It gives each new account a home project.
func New(o Options) *Service {
	s := &Service{db: o.DB, events: o.Events, accounts: o.Accounts}
	event.Subscribe(o.Events, s.createHome)
	event.Subscribe(o.Events, s.dropGroup)
	return s
}

// Project is a project at one moment.
type Project struct {
	ID   int64
	Name string
	// Meta is shared: do not change it.
	Meta *obsxml.Project
	// MetaXML is the text of Meta.
	MetaXML string
	// Config is the project's own configuration.
	Config  string
	Deleted bool
}

func (s *Service) find(ctx context.Context, q db.Querier, where string, args ...any) ([]*Project, error) {
	var found []*Project
	err := db.Each(ctx, q, func(row db.Row) error {
		p := new(Project)
		found = append(found, p)
		if err := row.Scan(&p.ID, &p.Name, &p.Deleted, &p.MetaXML, &p.Config); err != nil {
			return err
		}
		if last, ok := s.parsed.Load(p.ID); ok && last.(parsedMeta).text == p.MetaXML {
			p.Meta = last.(parsedMeta).meta
			return nil
		}
		p.Meta = new(obsxml.Project)
		if err := obsxml.DecodeLax([]byte(p.MetaXML), p.Meta); err != nil {
			return fmt.Errorf("read the stored meta of %s: %s", p.Name, err.Error())
		}
		s.parsed.Store(p.ID, parsedMeta{p.MetaXML, p.Meta})
		return nil
	}, `SELECT id, name, deleted, meta, config FROM projects WHERE `+where, args...)
	return found, err
}

// lookUp returns the project of that name, deleted or not, or nil.
func (s *Service) lookUp(ctx context.Context, q db.Querier, name string) (*Project, error) {
	if err := obsxml.CheckProject(name); err != nil {
		return nil, err
	}
	found, err := s.recall(ctx, q, `name = $1`, name)
	if err != nil || len(found) == 0 {
		return nil, err
	}
	return found[0], nil
}

func unknownProject(name string) error {
	return fault.NotFound("unknown_project", "Project not found: %s", name)
}

// ByName returns a project that is not deleted, or a fault.NotFound.
func (s *Service) ByName(ctx context.Context, q db.Querier, name string) (*Project, error) {
	p, err := s.lookUp(ctx, q, name)
	if err == nil && (p == nil || p.Deleted) {
		return nil, unknownProject(name)
	}
	return p, err
}

// ByID returns a project that is not deleted, or a fault.NotFound.
func (s *Service) ByID(ctx context.Context, q db.Querier, id int64) (*Project, error) {
	found, err := s.recall(ctx, q, `id = $1 AND NOT deleted`, id)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, unknownProject(fmt.Sprint("number ", id))
	}
	return found[0], nil
}

// All returns the projects that are not deleted, by name.
func (s *Service) All(ctx context.Context, q db.Querier) ([]*Project, error) {
	return s.find(ctx, q, `NOT deleted ORDER BY name`)
}

// Parents returns the existing projects above name, the nearest first: for a:b:c, a:b and a.
func (s *Service) Parents(ctx context.Context, q db.Querier, name string) ([]*Project, error) {
	return s.above(ctx, q, name, false)
}

func (s *Service) above(ctx context.Context, q db.Querier, name string, deleted bool) ([]*Project, error) {
	var names []string
	for i := range name {
		if name[i] == ':' {
			names = append(names, name[:i])
		}
	}
	if len(names) == 0 {
		return nil, nil
	}
	list, args := db.In([]any{deleted}, names)
	return s.recall(ctx, q, `name IN `+list+` AND deleted = $1 ORDER BY name DESC`, args...)
}

// Subprojects returns the projects below name, at any depth, by name.
func (s *Service) Subprojects(ctx context.Context, q db.Querier, name string) ([]*Project, error) {
	// The semicolon follows the colon in ASCII.
	return s.find(ctx, q, `name > $1 AND name < $2 AND NOT deleted ORDER BY name`, name+":", name+";")
}

// List names the projects that actor may read, or the deleted ones, in order.
func (s *Service) List(ctx context.Context, actor account.User, deleted bool) ([]string, error) {
	if deleted {
		if err := actor.RequireLogin(); err != nil {
			return nil, err
		}
	}
	readable, args := Readable(actor, "p", []any{deleted})
	return db.Column[string](ctx, s.db, `SELECT name FROM projects p WHERE deleted = $1 AND `+readable+` ORDER BY name`, args...)
}

// Get returns a project that actor may read. With deleted, it may be a deleted one.
func (s *Service) Get(ctx context.Context, actor account.User, name string, deleted bool) (*Project, error) {
	return s.readable(ctx, s.db, actor, name, deleted)
}

// Home returns the name of a user's home project.
func Home(login string) string { return "home:" + login }

func inHome(login, name string) bool { return strings.HasPrefix(name+":", Home(login)+":") }

func (s *Service) createHome(ctx context.Context, tx *db.Tx, e account.Created) error {
	old, err := s.lookUp(ctx, tx, Home(e.Login))
	if err != nil || old != nil && !old.Deleted {
		return err
	}
	meta := &obsxml.Project{Name: Home(e.Login), Roles: obsxml.Roles{Persons: []obsxml.Role{{Login: e.Login, Role: obsxml.Maintainer}}}}
	if err := s.KeepProtection(ctx, tx, meta); err != nil {
		return err
	}
	_, err = s.store(ctx, tx, account.User{ID: e.UserID, Login: e.Login}, old, meta, Edit{})
	return err
}
