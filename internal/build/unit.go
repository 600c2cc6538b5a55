package build

import (
	"context"
	"errors"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

// unit is a row of build_units. The migration explains the columns.
type unit struct {
	name    string
	version int64
	state
	request, tries                       int64
	answer                               string
	running, last, good, pooled, offered int64
	ready                                int64
	held, incoming                       string
	withheld                             withholding
}

// state is the part of a unit that a plan sets.
type state struct {
	code                        plan.Code
	details, yields, due, needs string
	chain                       int64
}

// due is the build that a scheduled unit waits for.
type due struct {
	Key   string     `json:"key"`
	Cause plan.Cause `json:"cause"`
	Stamp plan.Stamp `json:"stamp"`
}

// answer is what a root's own tools said of an inexact recipe.
type answer struct {
	// For identifies the sources and configuration that it is good for.
	For string `json:"for"`
	// In is the key of the root that gave it.
	In   string       `json:"in"`
	Info *recipe.Info `json:"info"`
}

const unitColumns = `name, version, code, details, yields, due, needs, chain, request, tries, answer,
	running, last, good, pooled, offered, ready, held, withheld, incoming`

func (u *unit) columns() []any {
	return []any{&u.name, &u.version, &u.code, &u.details, &u.yields, &u.due, &u.needs, &u.chain, &u.request, &u.tries, &u.answer,
		&u.running, &u.last, &u.good, &u.pooled, &u.offered, &u.ready, &u.held, &u.withheld, &u.incoming}
}

func findUnits(ctx context.Context, q db.Querier, condition string, args ...any) ([]unit, error) {
	return db.All(ctx, q, (*unit).columns, `SELECT `+unitColumns+` FROM build_units WHERE `+condition, args...)
}

func unitByName(ctx context.Context, q db.Querier, target int64, name string) (*unit, error) {
	var u unit
	err := q.Row(ctx, `SELECT `+unitColumns+` FROM build_units WHERE target = $1 AND name = $2`, target, db.Text(name)).Scan(u.columns()...)
	if errors.Is(err, db.ErrNoRows) {
		return nil, fault.NotFound("unknown_package", "%q has no build state in this repository", name)
	}
	return &u, err
}

// tick advances a target's clock, and returns the version for the rows that change with it.
func tick(ctx context.Context, tx *db.Tx, target int64) (version int64, err error) {
	err = tx.Row(ctx, `UPDATE build_targets SET clock = clock + 1 WHERE id = $1 RETURNING clock`, target).Scan(&version)
	return version, err
}

// save writes a unit that was read in tx.
func (u *unit) save(ctx context.Context, tx *db.Tx, target int64) error {
	_, err := u.saveIfCurrent(ctx, tx, target)
	return err
}

// saveIfCurrent writes a unit, unless its row has changed since it was read. A new one has version 0.
func (u *unit) saveIfCurrent(ctx context.Context, tx *db.Tx, target int64) (saved bool, err error) {
	version, err := tick(ctx, tx, target)
	if err != nil {
		return false, err
	}
	args := []any{target, u.name, version, u.code, db.Text(u.details), db.Text(u.yields), u.due, db.Text(u.needs), u.chain,
		u.request, u.tries, u.answer, u.running, u.last, u.good, u.pooled, u.offered, u.ready, db.Text(u.held), u.withheld, u.incoming}
	statement := `INSERT INTO build_units (target, ` + unitColumns + `) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10,
		$11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21) ON CONFLICT DO NOTHING`
	if u.version != 0 {
		args = append(args, u.version)
		statement = `UPDATE build_units SET version = $3, code = $4, details = $5, yields = $6, due = $7, needs = $8,
			chain = $9, request = $10, tries = $11, answer = $12, running = $13, last = $14, good = $15, pooled = $16,
			offered = $17, ready = $18, held = $19, withheld = $20, incoming = $21 WHERE target = $1 AND name = $2 AND version = $22`
	}
	changed, err := tx.Change(ctx, statement, args...)
	if changed > 0 {
		u.version = version
	}
	return changed > 0, err
}

// updateUnits changes a target's rows in place. The parameters of change begin at $3.
func updateUnits(ctx context.Context, tx *db.Tx, target int64, change, condition string, args ...any) error {
	version, err := tick(ctx, tx, target)
	if err != nil {
		return err
	}
	return tx.Exec(ctx, `UPDATE build_units SET version = $2, `+change+` WHERE target = $1 AND `+condition, append([]any{target, version}, args...)...)
}

// leaveQueue gives a unit a state that lasts until the next plan.
func (u *unit) leaveQueue(code plan.Code) {
	u.state, u.held = state{code: code, yields: u.yields}, ""
}

// splitUnit returns the package and the flavor in a unit's name.
func splitUnit(name string) (pkg, flavor string) {
	pkg, flavor, _ = strings.Cut(name, ":")
	return pkg, flavor
}
