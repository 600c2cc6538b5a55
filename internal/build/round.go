package build

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/project"
)

// underway is the round of a target that has something left to build.
const underway = "building"

// Round is the event of a target that has begun to build, or has come to rest.
type Round struct {
	Project    string `json:"project"`
	Repository string `json:"repo"`
	Arch       string `json:"arch"`
	// BuildID is empty at the beginning.
	BuildID string `json:"buildid,omitempty"`
}

// Kind implements event.Event.
func (e Round) Kind() string {
	if e.BuildID == "" {
		return "repo.build_started"
	}
	return "repo.build_finished"
}

// buildID names all of a target's results. The same results have the same id.
func (v *survey) buildID() string {
	text := binary.AppendVarint([]byte(v.lacks), v.ID)
	for i := range v.rows {
		if good := v.rows[i].good; good != 0 {
			text = binary.AppendVarint(text, good)
		}
	}
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:16])
}

// noteRound announces that a target is building, or what results it has come to.
func (s *Service) noteRound(ctx context.Context, tx *db.Tx, v *survey, building bool) error {
	e, round := Round{Project: v.Project, Repository: v.Repository, Arch: v.Arch}, underway
	if !building {
		round = v.buildID()
		e.BuildID = round
	}
	var old string
	if err := tx.Row(ctx, `SELECT round FROM build_targets WHERE id = $1`, v.ID).Scan(&old); err != nil || old == round {
		return err
	}
	if err := tx.Exec(ctx, `UPDATE build_targets SET round = $2 WHERE id = $1`, v.ID, round); err != nil {
		return err
	}
	if old == "" && len(v.rows) == 0 {
		return nil // An empty new repository has finished nothing.
	}
	return s.events.Emit(ctx, tx, e)
}

// BuildID names the results of one architecture of a repository. It is empty while that is building.
func (s *Service) BuildID(ctx context.Context, q db.Querier, p *project.Project, repository, arch string) (string, error) {
	ids, err := db.Column[string](ctx, q, `SELECT round FROM build_targets WHERE project = $1 AND repository = $2 AND arch = $3 AND round <> $4`,
		p.ID, repository, arch, underway)
	if len(ids) == 0 {
		return "", err
	}
	return ids[0], err
}

// BuildIDFor is BuildID for a user.
func (s *Service) BuildIDFor(ctx context.Context, actor account.User, ref Ref) (string, error) {
	t, err := s.readTarget(ctx, actor, ref)
	if err != nil {
		return "", err
	}
	return s.BuildID(ctx, s.db, &project.Project{ID: t.ProjectID}, t.Repository, t.Arch)
}
