package release

import (
	"context"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
)

// EmbargoEnd reads the date of an embargo. As in OBS, one without a time of day lasts all that day.
func EmbargoEnd(date string) (time.Time, error) {
	if day, err := time.Parse(time.DateOnly, strings.TrimSpace(date)); err == nil {
		return day.AddDate(0, 0, 1), nil
	}
	return attribute.ParseDate(date)
}

// Embargo returns the time before which nothing of a project is released, or the zero time.
func (s *Service) Embargo(ctx context.Context, q db.Querier, p *project.Project) (time.Time, error) {
	values, _, err := s.attributes.Values(ctx, q, p.ID, 0, attribute.EmbargoDate)
	if err != nil || len(values) == 0 {
		return time.Time{}, err
	}
	return EmbargoEnd(values[0])
}

// CheckEmbargo refuses to release what is named before the end of its embargo.
func CheckEmbargo(what string, end time.Time) error {
	if end.After(time.Now()) {
		return fault.Invalid("under_embargo", "%s is under embargo until %s", what, end.UTC().Format(time.DateTime+" MST"))
	}
	return nil
}
