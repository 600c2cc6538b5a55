package trigger

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"io"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/release"
)

// Proof shows that the caller has a token: its Secret, or else its ID and the HMAC-SHA256 of
// Body under the secret.
type Proof struct {
	Secret string

	ID   int64
	MAC  []byte
	Body io.Reader
}

// Order says what to act on. What is empty is the token's, or else means all.
type Order struct {
	// Kind, if set, must be the token's.
	Kind             Kind
	Project, Package string
	Repository, Arch string
	// These are only for a release.
	TargetProject, TargetRepository string
}

// Trigger starts the operation of a token, with the permissions that its user has now.
func (s *Service) Trigger(ctx context.Context, proof Proof, o Order) error {
	if o.Kind != "" {
		if err := o.Kind.check(); err != nil {
			return err
		}
	}
	t, err := s.prove(ctx, proof)
	if err != nil {
		return err
	}
	user, err := s.accounts.Active(ctx, s.db, t.login)
	if err = cmp.Or(err, t.complete(&o)); err != nil {
		return err
	}
	if err := s.run(ctx, user, o); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		return tx.Exec(ctx, `UPDATE trigger_tokens SET triggered = $2 WHERE id = $1`, t.ID, time.Now().Unix())
	})
}

func (s *Service) prove(ctx context.Context, proof Proof) (*Token, error) {
	where, arg := `t.hash = $1`, any(hash(proof.Secret))
	if proof.Secret == "" {
		where, arg = `t.id = $1`, proof.ID
	}
	tokens, err := find(ctx, s.db, where, arg)
	proved := len(tokens) == 1
	if proved && proof.Secret == "" {
		proved, err = s.signed(&tokens[0], proof)
	}
	switch {
	case err != nil:
		return nil, err
	case !proved:
		return nil, fault.Forbidden("permission_denied", "No valid token found")
	case !tokens[0].Enabled:
		return nil, fault.Forbidden("not_enabled_token", "this token is not enabled")
	}
	return &tokens[0], nil
}

func (s *Service) signed(t *Token, proof Proof) (bool, error) {
	if len(proof.MAC) != sha256.Size {
		return false, nil
	}
	secret, err := s.master.Open(t.sealed, sealedAs)
	if err != nil {
		return false, err
	}
	mac := hmac.New(sha256.New, secret)
	_, err = io.Copy(mac, proof.Body)
	return hmac.Equal(mac.Sum(nil), proof.MAC), err
}

// complete fills in an order from the token, and refuses one that goes beyond it.
func (t *Token) complete(o *Order) error {
	o.Kind, o.Project, o.Package = cmp.Or(o.Kind, t.Kind), cmp.Or(o.Project, t.Project), cmp.Or(o.Package, t.Package)
	name, _, _ := strings.Cut(o.Package, ":")
	switch {
	case o.Kind != t.Kind:
		return fault.Forbidden("permission_denied", "this token is for %s, not for %s", t.Kind, o.Kind)
	case o.Project == "":
		return fault.Invalid("missing_parameter", "this token is not bound, so the parameter project is required")
	case t.Project != "" && o.Project != t.Project:
		return fault.Invalid("invalid_project", "this token is bound to project %s", t.Project)
	case t.Package != "" && o.Package != t.Package && name != t.Package:
		return fault.Invalid("invalid_package", "this token is bound to package %s", t.Package)
	case o.Kind != Release && o.TargetProject+o.TargetRepository != "":
		return fault.Invalid("invalid_parameter", "targetproject and targetrepository are only for a release")
	}
	return nil
}

func (s *Service) run(ctx context.Context, user account.User, o Order) error {
	filter := build.Filter{Repositories: only(o.Repository), Archs: only(o.Arch), Packages: only(o.Package)}
	switch o.Kind {
	case Rebuild:
		return s.builds.Rebuild(ctx, user, o.Project, filter)
	case Wipe:
		return s.builds.Wipe(ctx, user, o.Project, filter)
	default:
		return s.releases.Release(ctx, user, release.Order{
			Project: o.Project, Package: o.Package, Repository: o.Repository, Arch: o.Arch,
			TargetProject: o.TargetProject, TargetRepository: o.TargetRepository,
		})
	}
}

// only returns a list of a filter that selects name, or all if that is empty.
func only(name string) []string {
	if name == "" {
		return nil
	}
	return []string{name}
}
