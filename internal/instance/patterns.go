package instance

import (
	"cmp"
	"context"
	"crypto/md5"
	"encoding/xml"
	"errors"
	"fmt"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Limits on the patterns of a project.
const (
	MaxPatterns = 200
	// MaxPattern bounds one, in bytes.
	MaxPattern = 256 << 10
)

// Pattern describes a stored pattern, which is a named selection of packages.
type Pattern struct {
	Name, MD5  string
	Size, Time int64
}

// PatternChanged is the event of a pattern's upload or deletion.
type PatternChanged struct {
	project.Change
	Pattern string `json:"pattern"`
}

// Kind implements event.Event.
func (PatternChanged) Kind() string { return "project.update_pattern" }

// Patterns lists a project's patterns, by name.
func (s *Service) Patterns(ctx context.Context, actor account.User, projectName string) ([]Pattern, error) {
	id, err := s.checkPatterns(ctx, actor, projectName)
	if err != nil {
		return nil, err
	}
	return db.All(ctx, s.db, func(p *Pattern) []any { return []any{&p.Name, &p.MD5, &p.Size, &p.Time} },
		`SELECT name, md5, LENGTH(content), time FROM instance_patterns WHERE project = $1 ORDER BY name`, id)
}

// Pattern returns a pattern as it was stored.
func (s *Service) Pattern(ctx context.Context, actor account.User, projectName, name string) (content []byte, err error) {
	id, err := s.checkPatterns(ctx, actor, projectName)
	if err = cmp.Or(err, obsxml.CheckFile(name)); err != nil {
		return nil, err
	}
	err = s.db.Row(ctx, `SELECT content FROM instance_patterns WHERE project = $1 AND name = $2`, id, name).Scan(&content)
	if errors.Is(err, db.ErrNoRows) {
		return nil, unknownPattern(projectName, name)
	}
	return content, err
}

// checkPatterns returns a project's id if actor may read its patterns, which count as sources.
func (s *Service) checkPatterns(ctx context.Context, actor account.User, projectName string) (int64, error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, projectName)
	if err != nil {
		return 0, err
	}
	return p.ID, s.projects.CheckSource(ctx, s.db, actor, project.Place{Project: p})
}

func unknownPattern(projectName, name string) error {
	return fault.NotFound("not_found", "project %s has no pattern %s", projectName, name)
}

// PutPattern adds or replaces a pattern.
func (s *Service) PutPattern(ctx context.Context, actor account.User, projectName, name string, content []byte, comment string) error {
	bad := checkPattern(content)
	return s.changePattern(ctx, actor, projectName, name, comment, func(tx *db.Tx, id int64) error {
		err := cmp.Or(bad, checkRoom(ctx, tx, "patterns in a project", MaxPatterns,
			`SELECT COUNT(*) FROM instance_patterns WHERE project = $1 AND name <> $2`, id, name))
		if err != nil {
			return err
		}
		return tx.Exec(ctx, `INSERT INTO instance_patterns (project, name, time, md5, content) VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT (project, name) DO UPDATE SET time = $3, md5 = $4, content = $5`,
			id, name, time.Now().Unix(), fmt.Sprintf("%x", md5.Sum(content)), content)
	})
}

func checkPattern(content []byte) error {
	if len(content) > MaxPattern {
		return fault.TooLarge("too_large", "the pattern is larger than %d bytes", MaxPattern)
	}
	var root struct{ XMLName xml.Name }
	if err := obsxml.DecodeLax(content, &root); err != nil || root.XMLName.Local == "pattern" || root.XMLName.Local == "patterns" {
		return err
	}
	return fault.Invalid("validation_failed", "expected <pattern> or <patterns>, not <%.60s>", root.XMLName.Local)
}

// DeletePattern removes a pattern.
func (s *Service) DeletePattern(ctx context.Context, actor account.User, projectName, name, comment string) error {
	return s.changePattern(ctx, actor, projectName, name, comment, func(tx *db.Tx, id int64) error {
		n, err := tx.Change(ctx, `DELETE FROM instance_patterns WHERE project = $1 AND name = $2`, id, name)
		if err == nil && n == 0 {
			return unknownPattern(projectName, name)
		}
		return err
	})
}

func (s *Service) changePattern(ctx context.Context, actor account.User, projectName, name, comment string, change func(*db.Tx, int64) error) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		p, err := s.projects.CheckWrite(ctx, tx, actor, projectName)
		if err = cmp.Or(err, obsxml.CheckFile(name), project.CheckComment(comment)); err != nil {
			return err
		}
		if err := change(tx, p.ID); err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, PatternChanged{project.Change{ProjectID: p.ID, Project: p.Name, User: actor.Login, Comment: comment}, name})
	})
}

// dropPatterns keeps a new project from getting those of a deleted one of its name.
func dropPatterns(ctx context.Context, tx *db.Tx, e project.Created) error {
	return tx.Exec(ctx, `DELETE FROM instance_patterns WHERE project = $1`, e.ProjectID)
}
