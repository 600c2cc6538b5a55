package release

import (
	"context"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// EmbargoEnd reads the date of an embargo. As in OBS, one without a time of day lasts all that day.
func EmbargoEnd(date string) (time.Time, error) {
	if day, err := time.Parse(time.DateOnly, strings.TrimSpace(date)); err == nil {
		return day.AddDate(0, 0, 1), nil
	}
	return attribute.ParseDate(date)
}

// Embargo returns the time before which nothing of a project is released, or the zero time. It is
// the latest of those that its attribute and its patchinfos give.
func (s *Service) Embargo(ctx context.Context, q db.Querier, p *project.Project) (latest time.Time, err error) {
	dates, _, err := s.attributes.Values(ctx, q, p.ID, 0, attribute.EmbargoDate)
	if err != nil {
		return latest, err
	}
	names, err := s.sources.EverHolding(ctx, q, p.ID, obsxml.PatchinfoFile)
	if err != nil {
		return latest, err
	}
	for _, name := range names {
		date, err := s.patchinfoEmbargo(ctx, q, p, name)
		if err != nil && fault.KindOf(err) == 0 {
			return latest, err
		} else if date != "" {
			dates = append(dates, date)
		}
	}
	for _, date := range dates {
		end, err := EmbargoEnd(date)
		if err != nil {
			return latest, err
		} else if end.After(latest) {
			latest = end
		}
	}
	return latest, nil
}

func (s *Service) patchinfoEmbargo(ctx context.Context, q db.Querier, p *project.Project, name string) (string, error) {
	t, err := s.sources.Resolve(ctx, q, account.System, source.Ref{Project: p.Name, Package: name, Rev: source.Latest, Expand: true})
	if err != nil {
		return "", err
	}
	text, err := s.sources.XML(ctx, t.Files, obsxml.PatchinfoFile)
	if text == nil {
		return "", err
	}
	info, err := obsxml.ParsePatchinfo(text)
	if err != nil {
		return "", err
	}
	return info.EmbargoDate, nil
}

// CheckEmbargo refuses to release what is named before the end of its embargo.
func CheckEmbargo(what string, end time.Time) error {
	if end.After(time.Now()) {
		return fault.Invalid("under_embargo", "%s is under embargo until %s", what, end.UTC().Format(time.DateTime+" MST"))
	}
	return nil
}
