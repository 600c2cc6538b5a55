package account

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"runtime"
	"strings"
	"sync"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// AdminLogin is the login of the first administrator.
const AdminLogin = "Admin"

// The states of an account. Only a confirmed one can log in.
const (
	Confirmed   = "confirmed"
	Unconfirmed = "unconfirmed"
	Locked      = "locked"
)

// Registration says who may register an account.
type Registration string

// The registration policies, by OBS's names.
const (
	// Allow lets anybody register.
	Allow Registration = "allow"
	// Deny leaves it to administrators.
	Deny Registration = "deny"
)

// Options are what the service works with.
type Options struct {
	DB     *db.DB
	Events *event.Bus
	// Registration denies unless it is Allow.
	Registration Registration
}

// Service is the account service.
type Service struct {
	db           *db.DB
	events       *event.Bus
	registration Registration
	// key signs sessions and masks the verified passwords. It dies with the process.
	key []byte
	// hashing bounds the memory and processors that argon2id takes.
	hashing chan struct{}
	// verified maps a user's id to the mask of the password that was last found correct.
	verified sync.Map
}

// New returns the service.
func New(o Options) *Service {
	return &Service{
		db: o.DB, events: o.Events, registration: cmp.Or(o.Registration, Deny),
		key: []byte(rand.Text()), hashing: make(chan struct{}, min(max(runtime.GOMAXPROCS(0)/2, 1), maxHashers)),
	}
}

// Registration returns the policy in force.
func (s *Service) Registration() Registration { return s.registration }

// Profile is an account.
type Profile struct {
	User
	RealName, Email string
	State           string
	hash            string
}

// Change is a new account, or what to change in one. Nil fields stay as they are.
type Change struct {
	RealName, Email, Password *string
	// Only administrators change State and Admin.
	State *string
	Admin *bool
}

func find(ctx context.Context, q db.Querier, login string) (p Profile, err error) {
	err = db.ErrNoRows
	if obsxml.CheckLogin(login) == nil {
		err = q.Row(ctx, `SELECT id, login, admin, realname, email, state, password FROM users WHERE login = $1`, login).
			Scan(&p.ID, &p.Login, &p.Admin, &p.RealName, &p.Email, &p.State, &p.hash)
	}
	if errors.Is(err, db.ErrNoRows) {
		err = fault.NotFound("unknown_user", "user %.100q does not exist", login)
	}
	return p, err
}

// ByLogin returns the user with that login.
func (s *Service) ByLogin(ctx context.Context, q db.Querier, login string) (User, error) {
	p, err := find(ctx, q, login)
	return p.User, err
}

// Profile returns an account to anybody who has logged in.
func (s *Service) Profile(ctx context.Context, actor User, login string) (Profile, error) {
	if err := actor.RequireLogin(); err != nil {
		return Profile{}, err
	}
	return find(ctx, s.db, login)
}

// Logins lists, in order, the logins that start with prefix.
func (s *Service) Logins(ctx context.Context, actor User, prefix string) ([]string, error) {
	if err := actor.RequireLogin(); err != nil {
		return nil, err
	}
	// Every character of a login sorts before the tilde.
	return db.Column[string](ctx, s.db, `SELECT login FROM users WHERE login >= $1 AND login < $2 ORDER BY login`, prefix, prefix+"~")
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
		return insert(ctx, tx, &Profile{User: User{Login: AdminLogin, Admin: true}, State: Confirmed, hash: hash})
	})
	if fault.KindOf(err) == fault.KindConflict {
		return "", nil // Another server was first.
	}
	return generated, err
}

// Register creates an account, if the policy lets actor do so.
func (s *Service) Register(ctx context.Context, actor User, login string, c Change) (User, error) {
	if s.registration != Allow {
		if err := actor.RequireAdmin("create accounts on this server"); err != nil {
			return User{}, err
		}
	}
	if c.Password == nil {
		return User{}, fault.Invalid("invalid_password", "a new account needs a password")
	}
	return s.save(ctx, actor, login, c, true)
}

// Put changes an account: one's own, or any for an administrator, who also creates one so.
func (s *Service) Put(ctx context.Context, actor User, login string, c Change) (User, error) {
	if actor.Anonymous() || actor.Login != login {
		if err := actor.RequireAdmin("create or change another's account"); err != nil {
			return User{}, err
		}
	}
	return s.save(ctx, actor, login, c, false)
}

func (s *Service) save(ctx context.Context, actor User, login string, c Change, mustBeNew bool) (user User, err error) {
	if err := obsxml.CheckLogin(login); err != nil {
		return User{}, err
	}
	var hash string
	if c.Password != nil {
		if hash, err = s.newHash(ctx, *c.Password); err != nil {
			return User{}, err
		}
	}
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		p, err := find(ctx, tx, login)
		if mustBeNew && err == nil || fault.KindOf(err) == fault.KindNotFound {
			p, err = Profile{User: User{Login: login}, State: Confirmed}, nil
		}
		if err = cmp.Or(err, p.apply(actor, c)); err != nil {
			return err
		}
		p.hash = cmp.Or(hash, p.hash)
		defer func() { user = p.User }()
		if p.ID != 0 {
			return update(ctx, tx, &p)
		}
		if err := insert(ctx, tx, &p); err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, Created{p.ID, login, actor.Login})
	})
	return user, err
}

func (p *Profile) apply(actor User, c Change) error {
	state, admin := *cmp.Or(c.State, &p.State), *cmp.Or(c.Admin, &p.Admin)
	if state != Confirmed && state != Unconfirmed && state != Locked {
		return fault.Invalid("invalid_state", "the state of an account is confirmed, unconfirmed or locked, not %.40q", state)
	}
	if state != p.State || admin != p.Admin {
		if err := actor.RequireAdmin("change the state or the global role of an account"); err != nil {
			return err
		}
	}
	p.State, p.Admin = state, admin
	p.RealName, p.Email = *cmp.Or(c.RealName, &p.RealName), *cmp.Or(c.Email, &p.Email)
	return cmp.Or(obsxml.CheckText("real name", p.RealName, obsxml.MaxTitle), obsxml.CheckText("email address", p.Email, obsxml.MaxTitle))
}

func insert(ctx context.Context, tx *db.Tx, p *Profile) error {
	err := tx.Row(ctx, `INSERT INTO users (login, folded, realname, email, password, state, admin)
		VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING RETURNING id`,
		p.Login, strings.ToLower(p.Login), p.RealName, p.Email, p.hash, p.State, p.Admin).Scan(&p.ID)
	if errors.Is(err, db.ErrNoRows) {
		return fault.Conflict("login_taken", "the login %s is taken", p.Login)
	}
	return err
}

func update(ctx context.Context, tx *db.Tx, p *Profile) error {
	const usable = `SELECT EXISTS (SELECT 1 FROM users WHERE admin AND state = 'confirmed' AND password <> '')`
	var before, after bool
	if err := tx.Row(ctx, usable).Scan(&before); err != nil {
		return err
	}
	err := tx.Exec(ctx, `UPDATE users SET realname = $2, email = $3, password = $4, state = $5, admin = $6 WHERE id = $1`,
		p.ID, p.RealName, p.Email, p.hash, p.State, p.Admin)
	if err != nil {
		return err
	}
	if err := tx.Row(ctx, usable).Scan(&after); err != nil || after || !before {
		return err
	}
	return fault.Conflict("last_admin", "%s is the last administrator who can log in", p.Login)
}
