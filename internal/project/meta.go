package project

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
)

// Limits on the documents of a project, in bytes.
const (
	MaxMeta   = 1 << 20
	MaxConfig = 1 << 20
)

// Edit goes with a change to a project.
type Edit struct {
	Comment string
	// Force removes repositories although other projects build against them, and packages
	// although others are developed there.
	Force bool
	// RemoveLinking also removes the repositories that build against a removed one.
	RemoveLinking bool
}

// CheckComment refuses what cannot be the comment of a change.
func CheckComment(comment string) error { return obsxml.CheckText("comment", comment, obsxml.MaxText) }

// canonical checks meta that may not have come from a parser, and returns a copy and its text.
func canonical[T any](meta *T, parse func([]byte) (*T, error)) (*T, []byte, error) {
	text, err := obsxml.Encode(meta)
	if err != nil {
		return nil, nil, err
	}
	if len(text) > MaxMeta {
		return nil, nil, fault.TooLarge("too_large", "the meta is larger than %d bytes", MaxMeta)
	}
	if meta, err = parse(text); err != nil {
		return nil, nil, err
	}
	text, err = obsxml.Encode(meta)
	return meta, text, err
}

// PutMeta creates the project that meta names, or changes it. The same meta again changes
// nothing. A creator who would have no rights in the project is made its maintainer.
func (s *Service) PutMeta(ctx context.Context, actor account.User, meta *obsxml.Project, e Edit) (p *Project, err error) {
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		p, err = s.StoreMeta(ctx, tx, actor, meta, e)
		return err
	})
	return p, err
}

// StoreMeta is PutMeta as part of a larger action.
func (s *Service) StoreMeta(ctx context.Context, tx *db.Tx, actor account.User, meta *obsxml.Project, e Edit) (*Project, error) {
	old, err := s.lookUp(ctx, tx, meta.Name)
	if err != nil {
		return nil, err
	}
	if _, err = s.CheckWrite(ctx, tx, actor, meta.Name); err == nil {
		return s.store(ctx, tx, actor, old, meta, e)
	} else if fault.KindOf(err) != fault.KindNotFound {
		return nil, err
	}
	if err := s.checkCreate(ctx, tx, actor, meta.Name); err != nil {
		return nil, err
	}
	if old != nil {
		if _, err := s.readable(ctx, tx, actor, meta.Name, true); fault.KindOf(err) == fault.KindNotFound {
			return nil, fault.Forbidden("create_project_no_permission", "the name %s is taken", meta.Name)
		} else if err = cmp.Or(err, checkSuccession(meta.Name, old.Meta.Flags, meta.Flags)); err != nil {
			return nil, err
		}
	}
	meta = new(*meta)
	if ok, err := s.maintains(ctx, tx, actor, planned(meta)); err != nil {
		return nil, err
	} else if !ok {
		meta.Persons = append(slices.Clone(meta.Persons), obsxml.Role{Login: actor.Login, Role: obsxml.Maintainer})
	}
	return s.store(ctx, tx, actor, old, meta, e)
}

// store replaces old, which may be nil or deleted. The caller has checked permission.
func (s *Service) store(ctx context.Context, tx *db.Tx, actor account.User, old *Project, meta *obsxml.Project, e Edit) (*Project, error) {
	meta, text, err := canonical(meta, obsxml.ParseProject)
	if err = cmp.Or(err, CheckComment(e.Comment)); err != nil {
		return nil, err
	}
	p := &Project{Name: meta.Name, Meta: meta, MetaXML: string(text)}
	exists := old != nil && !old.Deleted
	if exists {
		if old.MetaXML == p.MetaXML {
			return old, nil
		}
		p.Config = old.Config
		if err := s.checkUnused(ctx, tx, actor, old, meta, e); err != nil {
			return nil, err
		}
	}
	if err := p.save(ctx, tx); err != nil {
		return nil, err
	}
	if old != nil && old.Deleted {
		if err := emptyOut(ctx, tx, actor, old); err != nil {
			return nil, err
		}
	}
	if err := s.storeReferences(ctx, tx, actor, old, p); err != nil {
		return nil, err
	}
	if err := record(ctx, tx, documentKey{p.ID, 0, MetaFile}, text, actor, e.Comment); err != nil {
		return nil, err
	}
	if err := recordMeta(ctx, tx, actor.Login, "project", p.Name, exists, cmp.Or(old, p).facts(), p.facts()); err != nil {
		return nil, err
	}
	if exists {
		return p, s.events.Emit(ctx, tx, Updated{p.change(actor.Login, e.Comment)})
	}
	return p, s.events.Emit(ctx, tx, Created{p.change(actor.Login, e.Comment)})
}

// save writes p's row, and gives p its id.
func (p *Project) save(ctx context.Context, tx *db.Tx) error {
	m := p.Meta
	return tx.Row(ctx, `INSERT INTO projects (name, deleted, meta, config, hidden, title, description, url, devel_project, created, updated, kind)
		VALUES ($1, FALSE, $2, $3, $4, $5, $6, $7, $8, $9, $9, $10)
		ON CONFLICT (name) DO UPDATE SET deleted = FALSE, meta = $2, hidden = $4, title = $5, description = $6, url = $7,
			devel_project = $8, updated = $9, kind = $10, created = CASE WHEN projects.deleted THEN $9 ELSE projects.created END
		RETURNING id`,
		p.Name, p.MetaXML, []byte{}, p.Hidden(), m.Title, m.Description, m.URL, cmp.Or(m.Devel, &obsxml.Devel{}).Project, time.Now().Unix(),
		cmp.Or(m.Kind, "standard")).Scan(&p.ID)
}

// storeReferences checks and notes all that p's meta names.
func (s *Service) storeReferences(ctx context.Context, tx *db.Tx, actor account.User, old, p *Project) error {
	if err := s.storeRoles(ctx, tx, p.ID, 0, p.Meta.Roles); err != nil {
		return err
	}
	for _, step := range []func(context.Context, *db.Tx, account.User, *Project, *Project) error{
		s.storePaths, s.storeLinks, s.checkDevelProject, s.checkReleaseTargets, s.storeMaintained,
	} {
		if err := step(ctx, tx, actor, old, p); err != nil {
			return err
		}
	}
	return nil
}

// emptyOut lets a deleted project begin anew. Its packages can be undeleted one by one.
func emptyOut(ctx context.Context, tx *db.Tx, actor account.User, p *Project) error {
	err := tx.Exec(ctx, `UPDATE packages SET deleted = TRUE WHERE project = $1`, p.ID)
	if err != nil || p.Config == "" {
		return err
	}
	return storeConfig(ctx, tx, actor, p, "", "the project was created anew")
}

// PutConfig replaces a project's configuration. The same text again changes nothing.
func (s *Service) PutConfig(ctx context.Context, actor account.User, name, text, comment string) error {
	// Strangers are refused before the work of checking the text.
	if _, err := s.CheckWrite(ctx, s.db, actor, name); err != nil {
		return err
	}
	if err := cmp.Or(CheckComment(comment), checkConfig(text)); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		p, err := s.CheckWrite(ctx, tx, actor, name)
		if err != nil || p.Config == text {
			return err
		}
		if err := storeConfig(ctx, tx, actor, p, text, comment); err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, Configured{p.change(actor.Login, comment)})
	})
}

func checkConfig(text string) error {
	if len(text) > MaxConfig {
		return fault.TooLarge("too_large", "the project config is larger than %d bytes", MaxConfig)
	}
	if err := prjconf.Check(text); err != nil {
		return fault.Invalid("invalid_config", "invalid project config: %w", err)
	}
	return nil
}

func storeConfig(ctx context.Context, tx *db.Tx, actor account.User, p *Project, text, comment string) error {
	content := append([]byte{}, text...)
	if err := tx.Exec(ctx, `UPDATE projects SET config = $2 WHERE id = $1`, p.ID, content); err != nil {
		return err
	}
	if err := record(ctx, tx, documentKey{p.ID, 0, ConfigFile}, content, actor, comment); err != nil {
		return err
	}
	return recordConfig(ctx, tx, actor.Login, p, text)
}
