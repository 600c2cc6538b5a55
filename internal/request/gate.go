package request

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// HeldBack is the code of a gate's refusal.
const HeldBack = "required_checks_not_passed"

// AddGate lets a higher service hold back every acceptance that is not forced. The request that
// gate gets has all its actions. Call it before anything is accepted.
func (s *Service) AddGate(gate func(context.Context, db.Querier, *Request) error) {
	s.gates = append(s.gates, gate)
}

func (s *Service) checkGates(ctx context.Context, q db.Querier, r *Request) error {
	for _, gate := range s.gates {
		if err := gate(ctx, q, r); err != nil {
			return err
		}
	}
	return nil
}

// Reconsider has a request accepted if only a gate has held it back, and does so no longer.
func (s *Service) Reconsider(ctx context.Context, tx *db.Tx, id int64) error {
	r, err := loadOne(ctx, tx, id, 1, NoHistory)
	if err != nil || !r.due() {
		return err
	}
	return tx.Enqueue(ctx, acceptTask, subject(id))
}

// Read is Get as part of a larger action.
func (s *Service) Read(ctx context.Context, q db.Querier, actor account.User, id int64) (*Request, error) {
	if err := s.CheckRead(ctx, q, actor, id); err != nil {
		return nil, err
	}
	return loadOne(ctx, q, id, MaxActions, NoHistory)
}

// Fingerprint names the files that accepting a request would take now.
func (s *Service) Fingerprint(ctx context.Context, q db.Querier, r *Request) (string, error) {
	sum := sha256.New()
	for i, a := range r.Actions {
		if a.Source.Package == "" || a.Type == ChangeDevel {
			continue
		}
		t, err := s.submitted(ctx, q, account.System, a)
		if fault.UnlessRefused(err) != nil {
			return "", err
		} else if err != nil {
			continue
		}
		for _, f := range t.Files {
			fmt.Fprintf(sum, "%d %s %s\n", i, f.Blob, f.Name)
		}
	}
	return hex.EncodeToString(sum.Sum(nil)[:16]), nil
}
