package instance

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Limits on the distributions that administrators add.
const (
	MaxDistributions = 500
	// MaxIcons bounds the icons of one.
	MaxIcons = 10
)

// Distribution is a repository that is offered to build against.
type Distribution struct {
	Vendor  string `xml:"vendor,attr"`
	Version string `xml:"version,attr"`
	// ID is 0 for the entry of a preset, which comes and goes with its project.
	ID      int64  `xml:"id,attr,omitempty" json:"-"`
	Name    string `xml:"name"`
	Project string `xml:"project"`
	// RepoName is a name for a repository that builds against Project and Repository.
	RepoName   string `xml:"reponame"`
	Repository string `xml:"repository"`
	Link       string `xml:"link,omitempty"`
	// EOL is the day on which its support ends.
	EOL   string   `xml:"eol,omitempty"`
	Icons []Icon   `xml:"icon"`
	Archs []string `xml:"architecture"`
}

// Icon is a picture for a Distribution.
type Icon struct {
	URL    string `xml:"url,attr"`
	Width  uint16 `xml:"width,attr,omitempty"`
	Height uint16 `xml:"height,attr,omitempty"`
}

// DistributionsChanged is the event of a change to the list.
type DistributionsChanged struct {
	User string `json:"user"`
}

// Kind implements event.Event.
func (DistributionsChanged) Kind() string { return "distributions.update" }

func (d Distribution) sameRepository(other Distribution) bool {
	return d.Project == other.Project && d.Repository == other.Repository
}

// same compares all but the ids.
func (d Distribution) same(other Distribution) bool {
	words := func(d Distribution) [6]string {
		return [6]string{d.Vendor, d.Version, d.Name, d.RepoName, d.Link, d.EOL}
	}
	return d.sameRepository(other) && words(d) == words(other) && slices.Equal(d.Icons, other.Icons) && slices.Equal(d.Archs, other.Archs)
}

// Distributions returns the entries of the presets and then those that were added, of which each
// replaces a preset's for the same repository. It leaves out what actor cannot build against.
func (s *Service) Distributions(ctx context.Context, actor account.User) ([]Distribution, error) {
	list, err := s.presets(ctx, actor)
	if err != nil {
		return nil, err
	}
	added, err := db.All(ctx, s.db, func(d *Distribution) []any { return []any{&d.ID, db.JSON(d)} },
		`SELECT id, entry FROM instance_distributions ORDER BY id`)
	if err != nil {
		return nil, err
	}
	list = slices.DeleteFunc(list, func(d Distribution) bool { return slices.ContainsFunc(added, d.sameRepository) })
	for _, d := range added {
		switch err := s.checkRepository(ctx, s.db, actor, d); {
		case err == nil:
			list = append(list, d)
		case fault.KindOf(err) == 0:
			return nil, err
		}
	}
	return list, nil
}

// Distribution returns one of the Distributions that were added.
func (s *Service) Distribution(ctx context.Context, actor account.User, id int64) (Distribution, error) {
	var d Distribution
	err := s.db.Row(ctx, `SELECT id, entry FROM instance_distributions WHERE id = $1`, id).Scan(&d.ID, db.JSON(&d))
	if err == nil {
		err = s.checkRepository(ctx, s.db, actor, d)
	}
	if errors.Is(err, db.ErrNoRows) || fault.KindOf(err) != 0 {
		return Distribution{}, unknownDistribution(id)
	}
	return d, err
}

func unknownDistribution(id int64) error {
	return fault.NotFound("not_found", "there is no distribution %d", id)
}

func (s *Service) presets(ctx context.Context, actor account.User) ([]Distribution, error) {
	targets, err := s.distros.List(ctx, actor)
	var list []Distribution
	for _, t := range targets {
		list = append(list, Distribution{
			Vendor: t.Vendor, Version: t.Version, Name: t.Title, Project: t.Project, RepoName: t.RepoName, Repository: t.Repository, Archs: t.Archs,
		})
	}
	return list, err
}

func (s *Service) checkRepository(ctx context.Context, q db.Querier, actor account.User, d Distribution) error {
	p, err := s.projects.CheckRead(ctx, q, actor, d.Project)
	if err == nil {
		_, err = p.Repository(d.Repository)
	}
	return err
}

// AddDistribution adds an entry and returns its id.
func (s *Service) AddDistribution(ctx context.Context, actor account.User, d Distribution) (id int64, err error) {
	err = s.changeDistributions(ctx, actor, func(tx *db.Tx) error {
		id, err = s.insertDistribution(ctx, tx, actor, d)
		return err
	})
	return id, err
}

// UpdateDistribution replaces the entry with that id.
func (s *Service) UpdateDistribution(ctx context.Context, actor account.User, id int64, d Distribution) error {
	return s.changeDistributions(ctx, actor, func(tx *db.Tx) error {
		if err := cmp.Or(d.check(), s.checkRepository(ctx, tx, actor, d)); err != nil {
			return err
		}
		n, err := tx.Change(ctx, `UPDATE instance_distributions SET entry = $2 WHERE id = $1`, id, db.JSON(&d))
		if err == nil && n == 0 {
			return unknownDistribution(id)
		}
		return err
	})
}

// DeleteDistribution removes the entry with that id.
func (s *Service) DeleteDistribution(ctx context.Context, actor account.User, id int64) error {
	return s.changeDistributions(ctx, actor, func(tx *db.Tx) error {
		n, err := tx.Change(ctx, `DELETE FROM instance_distributions WHERE id = $1`, id)
		if err == nil && n == 0 {
			return unknownDistribution(id)
		}
		return err
	})
}

// ReplaceDistributions replaces all that were added, and gives them new ids. An entry that only
// repeats a preset's stays the preset's, so that what Distributions returns can be edited.
func (s *Service) ReplaceDistributions(ctx context.Context, actor account.User, list []Distribution) error {
	presets, err := s.presets(ctx, actor)
	if err != nil {
		return err
	}
	return s.changeDistributions(ctx, actor, func(tx *db.Tx) error {
		if err := tx.Exec(ctx, `DELETE FROM instance_distributions`); err != nil {
			return err
		}
		for _, d := range list {
			if slices.ContainsFunc(presets, d.same) {
				continue
			}
			if _, err := s.insertDistribution(ctx, tx, actor, d); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *Service) changeDistributions(ctx context.Context, actor account.User, change func(tx *db.Tx) error) error {
	if err := actor.RequireAdmin("change the list of distributions"); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		const entries = `SELECT entry FROM instance_distributions ORDER BY id`
		before, err := db.Column[string](ctx, tx, entries)
		if err == nil {
			err = change(tx)
		}
		if err != nil {
			return err
		}
		after, err := db.Column[string](ctx, tx, entries)
		if err == nil {
			err = audit.Record(ctx, tx, audit.Change{
				By: actor.Login, Action: "distributions.change", Before: audit.Facts("entry", before...), After: audit.Facts("entry", after...),
			})
		}
		if err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, DistributionsChanged{actor.Login})
	})
}

func (s *Service) insertDistribution(ctx context.Context, tx *db.Tx, actor account.User, d Distribution) (id int64, err error) {
	if err := cmp.Or(d.check(), s.checkRepository(ctx, tx, actor, d)); err != nil {
		return 0, err
	}
	if err := checkRoom(ctx, tx, "distributions", MaxDistributions, `SELECT COUNT(*) FROM instance_distributions`); err != nil {
		return 0, err
	}
	err = tx.Row(ctx, `INSERT INTO instance_distributions (entry) VALUES ($1) RETURNING id`, db.JSON(&d)).Scan(&id)
	return id, err
}

func (d Distribution) check() error {
	err := cmp.Or(
		required("vendor", d.Vendor, obsxml.MaxTitle), required("version", d.Version, obsxml.MaxTitle), required("name", d.Name, obsxml.MaxTitle),
		obsxml.CheckProject(d.Project), obsxml.CheckRepository(d.Repository), obsxml.CheckRepository(d.RepoName))
	if _, bad := address("link", d.Link); d.Link != "" {
		err = cmp.Or(err, bad)
	}
	if _, bad := time.Parse(time.DateOnly, d.EOL); d.EOL != "" && bad != nil {
		err = cmp.Or(err, badValue("eol", "a date such as 2030-06-30", d.EOL))
	}
	if len(d.Icons) > MaxIcons {
		return fault.TooLarge("too_large", "a distribution has at most %d icons", MaxIcons)
	}
	for _, icon := range d.Icons {
		_, bad := address("an icon's url", icon.URL)
		err = cmp.Or(err, bad)
	}
	for i, arch := range d.Archs {
		if err = cmp.Or(err, obsxml.CheckArch(arch)); err != nil {
			return err
		}
		if slices.Contains(d.Archs[:i], arch) {
			return fault.Invalid("validation_failed", "the architecture %s is given twice", arch)
		}
	}
	return err
}
