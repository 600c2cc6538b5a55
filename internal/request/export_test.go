package request

import "context"

// Condition returns the SQL by which a filter chooses the rows r of requests.
func (s *Service) Condition(ctx context.Context, f Filter) (string, []any, error) {
	return s.condition(ctx, s.db, f)
}
