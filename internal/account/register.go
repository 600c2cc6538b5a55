package account

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"

	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// AdminLogin is the login of the first administrator.
const AdminLogin = "Admin"

// Limits on registrations.
const (
	// MaxNote bounds the note of one, in bytes.
	MaxNote = 4 << 10
	// MaxApplicants is how many of the waiting ones are listed.
	MaxApplicants = 1000
)

// Registration says who may register an account.
type Registration string

// The registration policies, by OBS's names.
const (
	// Allow lets anybody register.
	Allow Registration = "allow"
	// Confirmation lets anybody register an account that an administrator then has to confirm.
	Confirmation Registration = "confirmation"
	// Deny leaves it to administrators.
	Deny Registration = "deny"
)

// Check refuses what is no policy.
func (r Registration) Check() error {
	if r != Allow && r != Confirmation && r != Deny {
		return fault.Invalid("invalid_registration", "registration is allow, confirmation or deny, not %.40q", string(r))
	}
	return nil
}

// Registration returns the policy in force.
func (s *Service) Registration(ctx context.Context, q db.Querier) (policy Registration, err error) {
	err = q.Row(ctx, `SELECT policy FROM registration_policy`).Scan(&policy)
	if errors.Is(err, db.ErrNoRows) {
		return s.registration, nil
	}
	return policy, err
}

// SetRegistration stores the policy, for an administrator.
func (s *Service) SetRegistration(ctx context.Context, tx *db.Tx, actor User, policy Registration) error {
	if err := cmp.Or(actor.RequireAdmin("set the registration policy"), actor.CheckScope(""), policy.Check()); err != nil {
		return err
	}
	old, err := s.Registration(ctx, tx)
	if err == nil {
		err = audit.Record(ctx, tx, audit.Change{
			By: actor.Login, Action: "configuration.change", Before: audit.Facts("registration", string(old)), After: audit.Facts("registration", string(policy)),
		})
	}
	if err != nil {
		return err
	}
	return tx.Exec(ctx, `INSERT INTO registration_policy (id, policy) VALUES (1, $1) ON CONFLICT (id) DO UPDATE SET policy = $1`, string(policy))
}

// Register creates an account, if the policy lets actor do so. Unless actor is an
// administrator, the policy Confirmation leaves it unconfirmed.
func (s *Service) Register(ctx context.Context, actor User, login string, c Change) (User, error) {
	// Asking first spares a refused caller's password the hashing.
	if _, err := s.firstState(ctx, s.db, actor); err != nil {
		return User{}, err
	}
	if c.Password == nil {
		return User{}, fault.Invalid("invalid_password", "a new account needs a password")
	}
	p, err := s.save(ctx, actor, login, c, func(tx *db.Tx) (Profile, error) {
		state, err := s.firstState(ctx, tx, actor)
		if c.State != nil && *c.State == Unconfirmed {
			state = Unconfirmed // Anybody may ask for less.
		}
		return Profile{User: User{Login: login}, State: state}, err
	})
	return p.User, err
}

// firstState returns the state of an account that actor registers.
func (s *Service) firstState(ctx context.Context, q db.Querier, actor User) (string, error) {
	switch policy, err := s.Registration(ctx, q); {
	case err != nil || actor.Admin || policy == Allow:
		return Confirmed, err
	case policy == Confirmation:
		return Unconfirmed, nil
	}
	return "", actor.RequireAdmin("create accounts on this server")
}

// Waiting reports whether a user who has just registered has to wait for confirmation.
func (s *Service) Waiting(ctx context.Context, user User) (bool, error) {
	p, err := find(ctx, s.db, user.Login)
	return p.State == Unconfirmed, err
}

// Applicant is an account that waits for confirmation.
type Applicant struct {
	Login    string `json:"login"`
	RealName string `json:"realname"`
	Email    string `json:"email"`
	Note     string `json:"note"`
}

// Applicants lists the MaxApplicants who have waited longest, for an administrator.
func (s *Service) Applicants(ctx context.Context, actor User) ([]Applicant, error) {
	if err := actor.RequireAdmin("list the registrations"); err != nil {
		return nil, err
	}
	return db.All(ctx, s.db, func(a *Applicant) []any { return []any{&a.Login, &a.RealName, &a.Email, &a.Note} },
		`SELECT login, realname, email, note FROM users WHERE state = 'unconfirmed' ORDER BY id LIMIT $1`, MaxApplicants)
}

// EnsureAdmin creates the user Admin unless it exists. With an empty password it makes one up
// and returns it, that one time; otherwise it returns "".
func (s *Service) EnsureAdmin(ctx context.Context, password string) (generated string, err error) {
	if _, err := find(ctx, s.db, AdminLogin); fault.KindOf(err) != fault.KindNotFound {
		return "", err
	}
	if password == "" {
		generated = rand.Text()
	}
	hash, err := s.newHash(ctx, cmp.Or(password, generated))
	if err != nil {
		return "", err
	}
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		return insert(ctx, tx, System, &Profile{User: User{Login: AdminLogin, Admin: true}, State: Confirmed, hash: hash}, "")
	})
	if fault.KindOf(err) == fault.KindConflict {
		return "", nil // Another server was first.
	}
	return generated, err
}
