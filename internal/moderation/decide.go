package moderation

import (
	"cmp"
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// judged returns a case that actor moderates, and that has room for another step.
func (s *Service) judged(ctx context.Context, q db.Querier, actor account.User, id int64) (File, error) {
	f, err := s.file(ctx, q, actor, id)
	switch {
	case err != nil:
		return f, err
	case !f.Moderator:
		return f, fault.Forbidden("moderator_required", "only a moderator may do this")
	case len(f.Entries) >= MaxEntries:
		return f, fault.TooLarge("too_large", "case %d has %d steps, and takes no more", id, MaxEntries)
	}
	return f, actor.CheckScope("")
}

// Decide upholds the reports of a case that waits, or clears its subject, and tells the parties.
func (s *Service) Decide(ctx context.Context, actor account.User, id int64, verdict State, reason string) error {
	if verdict != Upheld && verdict != Cleared {
		return fault.Invalid("invalid_record", "the verdict is %s or %s, not %.40q", Upheld, Cleared, verdict)
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		f, err := s.judged(ctx, tx, actor, id)
		if err = cmp.Or(err, checkWords("reason", reason, MaxReason)); err != nil {
			return err
		}
		if !f.State.Waits() {
			return fault.Conflict("already_decided", "case %d has been decided already", id)
		}
		if err := tx.Exec(ctx, `UPDATE moderation_parties SET told = TRUE, unread = (login <> $3) WHERE case_id = $1 AND (told OR $2)`,
			id, verdict == Upheld, actor.Login); err != nil {
			return err
		}
		f.State = verdict
		return s.record(ctx, tx, f.Case, Entry{Kind: KindDecision, User: actor.Login, Label: string(verdict), Text: reason})
	})
}

// Appeal asks for another decision. Each party against whom one has gone may do so once.
func (s *Service) Appeal(ctx context.Context, actor account.User, id int64, reason string) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		f, err := s.file(ctx, tx, actor, id)
		if err = cmp.Or(err, actor.CheckScope(""), checkWords("reason", reason, MaxReason)); err != nil {
			return err
		}
		if !f.MayAppeal {
			return fault.Conflict("no_appeal", "you can appeal once, against a decision that has gone against you")
		}
		if err := dismiss(ctx, tx, actor, id); err != nil {
			return err
		}
		f.State = Appealed
		return s.record(ctx, tx, f.Case, Entry{Kind: KindAppeal, User: actor.Login, Text: reason})
	})
}

// Dismiss notes that actor has read a decision.
func (s *Service) Dismiss(ctx context.Context, actor account.User, id int64) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if _, err := s.file(ctx, tx, actor, id); err != nil {
			return err
		}
		return cmp.Or(actor.CheckScope(""), dismiss(ctx, tx, actor, id))
	})
}

func dismiss(ctx context.Context, tx *db.Tx, actor account.User, id int64) error {
	return tx.Exec(ctx, `UPDATE moderation_parties SET unread = FALSE WHERE login = $1 AND case_id = $2`, actor.Login, id)
}
