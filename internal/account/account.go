package account

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"runtime"
	"sync"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/seal"
)

// The states of an account.
const (
	Confirmed   = "confirmed"
	Unconfirmed = "unconfirmed"
	Locked      = "locked"
	// Deleted keeps only the login, which histories name and nobody else may take.
	Deleted = "deleted"
	// Subaccount can log in while its owner can.
	Subaccount = "subaccount"
)

// Options are what the service works with.
type Options struct {
	DB     *db.DB
	Events *event.Bus
	// Master signs sessions. Without one they end with the process.
	Master *seal.Master
	// Registration is the policy until one is stored. It denies if empty.
	Registration Registration
	// Authority, if set, checks the passwords of all who have no account of another source.
	Authority Authority
	// HashKiB replaces the memory that hashing a password takes, for tests with many accounts.
	HashKiB uint32
}

// Service is the account service.
type Service struct {
	db           *db.DB
	events       *event.Bus
	registration Registration
	now          func() time.Time
	sessionKey   []byte
	realm        string
	// cost begins a new hash of a password.
	cost string
	// maskKey hides the verified passwords. It dies with the process.
	maskKey []byte
	// verified maps a user's id to the rightPassword that was last seen.
	verified sync.Map
	// hashing bounds the memory and processors that argon2id takes.
	hashing  chan struct{}
	failures *throttle

	authority Authority
	// bound maps a user's id to a boundPassword, and binding bounds the binds.
	bound   sync.Map
	binding chan struct{}
}

// New returns the service.
func New(o Options) *Service {
	ephemeral := seal.Ephemeral()
	master := cmp.Or(o.Master, ephemeral)
	return &Service{
		db: o.DB, events: o.Events, registration: cmp.Or(o.Registration, Deny), now: time.Now,
		cost:       cost(o.HashKiB),
		sessionKey: master.Derive("session"), maskKey: ephemeral.Derive("password"),
		realm:   "Packhouse-" + hex.EncodeToString(master.Derive("realm")[:8]),
		hashing: make(chan struct{}, min(max(runtime.GOMAXPROCS(0)/2, 1), maxHashers)), failures: newThrottle(),
		authority: o.Authority, binding: make(chan struct{}, MaxBinds),
	}
}

// Profile is an account.
type Profile struct {
	User
	RealName, Email string
	State           string
	// Owner is the login that a subaccount belongs to.
	Owner  string
	Source Source
	// Watchlist is nil unless the caller may see it.
	Watchlist *Watchlist

	hash, ownerState string
	epoch            int64
	// subject is the Identity's, and vouched the time until which the source's word holds.
	subject               string
	vouched, ownerVouched int64
	ownerSource           Source
}

// The columns that Profile.columns takes, and where they come from.
const (
	profileColumns = `u.id, u.login, u.admin, u.realname, u.email, u.state, u.password, u.epoch, COALESCE(o.login, ''), COALESCE(o.state, ''),
		u.source, u.subject, u.vouched, COALESCE(o.source, ''), COALESCE(o.vouched, 0)`
	profileTables = `users u LEFT JOIN users o ON o.id = u.owner_id`
)

func (p *Profile) columns(more ...any) []any {
	return append([]any{
		&p.ID, &p.Login, &p.Admin, &p.RealName, &p.Email, &p.State, &p.hash, &p.epoch, &p.Owner, &p.ownerState,
		&p.Source, &p.subject, &p.vouched, &p.ownerSource, &p.ownerVouched,
	}, more...)
}

// admit returns the user, if the account may be used.
func (p *Profile) admit(now time.Time) (User, error) {
	switch {
	case p.State == Confirmed, p.State == Subaccount && p.ownerState == Confirmed:
		if err := cmp.Or(checkVouched(now, p.Login, p.Source, p.vouched), checkVouched(now, p.Owner, p.ownerSource, p.ownerVouched)); err != nil {
			return User{}, err
		}
		return p.User, nil
	case p.State == Unconfirmed:
		return User{}, fault.Forbidden("unconfirmed_user", "the account %s is waiting for an administrator to confirm it", p.Login)
	case p.State == Subaccount:
		return User{}, fault.Forbidden("inactive_user", "the owner of the account %s is %s", p.Login, p.ownerState)
	}
	return User{}, fault.Forbidden("inactive_user", "the account %s is %s", p.Login, p.State)
}

func find(ctx context.Context, q db.Querier, login string) (p Profile, err error) {
	err = db.ErrNoRows
	if obsxml.CheckLogin(login) == nil {
		err = q.Row(ctx, `SELECT `+profileColumns+` FROM `+profileTables+` WHERE u.login = $1`, login).Scan(p.columns()...)
	}
	if errors.Is(err, db.ErrNoRows) {
		err = fault.NotFound("unknown_user", "user %.100q does not exist", login)
	}
	return p, err
}

// findLiving is find for an account that is not deleted.
func findLiving(ctx context.Context, q db.Querier, login string) (Profile, error) {
	p, err := find(ctx, q, login)
	if err == nil && p.State == Deleted {
		err = fault.NotFound("unknown_user", "user %s is deleted", login)
	}
	return p, err
}

// ByLogin returns the user with that login, whatever the account's state.
func (s *Service) ByLogin(ctx context.Context, q db.Querier, login string) (User, error) {
	p, err := find(ctx, q, login)
	return p.User, err
}

// Active returns a user for whom something is to be done in their absence. It refuses an
// account that could not log in now.
func (s *Service) Active(ctx context.Context, q db.Querier, login string) (User, error) {
	p, err := find(ctx, q, login)
	if err != nil {
		return User{}, err
	}
	return p.admit(s.now())
}

// Current is Active outside a transaction.
func (s *Service) Current(ctx context.Context, login string) (User, error) {
	return s.Active(ctx, s.db, login)
}

// Holder returns the user with that login, if actor may see and change their keys and tokens.
func (s *Service) Holder(ctx context.Context, q db.Querier, actor User, login string) (User, error) {
	if err := cmp.Or(actor.refuseToken("manage keys and tokens"), actor.requireSelf(login, "manage another's keys and tokens")); err != nil {
		return User{}, err
	}
	p, err := findLiving(ctx, q, login)
	return p.User, err
}

// Profile returns an account to anybody who has logged in.
func (s *Service) Profile(ctx context.Context, actor User, login string) (Profile, error) {
	if err := actor.RequireLogin(); err != nil {
		return Profile{}, err
	}
	p, err := find(ctx, s.db, login)
	// A watchlist may name hidden projects.
	if err == nil && (actor.Admin || actor.ID == p.ID && actor.Scope.Project == "") {
		p.Watchlist, err = watchlistOf(ctx, s.db, p.ID)
	}
	return p, err
}

// Logins lists, in order, the logins that start with prefix, but for deleted accounts.
func (s *Service) Logins(ctx context.Context, actor User, prefix string, confirmedOnly bool) ([]string, error) {
	if err := actor.RequireLogin(); err != nil {
		return nil, err
	}
	// Every character of a login sorts before the tilde.
	return db.Column[string](ctx, s.db, `SELECT login FROM users WHERE login >= $1 AND login < $2 AND state <> 'deleted'
		AND (state = 'confirmed' OR NOT $3) ORDER BY login`, prefix, prefix+"~", confirmedOnly)
}
