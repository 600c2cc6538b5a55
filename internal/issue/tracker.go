package issue

import (
	"cmp"
	"context"
	"net/url"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Limits on trackers.
const (
	MaxTrackers = 100
	// MaxField bounds each field of a tracker, and MaxName the name of an issue, in bytes.
	MaxField = 1000
	MaxName  = 200
	// MaxProgram bounds the instructions of a compiled regex, which its time grows with.
	MaxProgram = 500
)

// placeholder stands for an issue's name in a Label and a ShowURL.
const placeholder = "@@@"

var (
	kinds       = []string{"other", "bugzilla", "cve", "debbugs", "fate", "github", "jira", "launchpad", "sourceforge", "trac"}
	trackerName = regexp.MustCompile(`^[A-Za-z0-9][\w.-]{0,63}$`)
)

// Tracker is a bug tracker.
type Tracker struct {
	id          int64
	Name, Kind  string
	Description string
	// Regex finds mentions. The first group that takes part, or else the match, is the issue's name.
	Regex string
	// URL is the tracker's address. Label and ShowURL have @@@ in place of an issue's name.
	URL, Label, ShowURL string
}

// TrackerChanged is the event of a tracker that was created, changed or deleted.
type TrackerChanged struct {
	Tracker string `json:"tracker"`
	User    string `json:"user"`
}

// Kind implements event.Event.
func (TrackerChanged) Kind() string { return "issue_tracker.update" }

func invalidTracker(format string, args ...any) error {
	return fault.Invalid("invalid_issue_tracker", format, args...)
}

func (t *Tracker) check() error {
	for _, f := range [][2]string{{"description", t.Description}, {"regex", t.Regex}, {"label", t.Label}, {"url", t.URL}, {"show-url", t.ShowURL}} {
		if len(f[1]) > MaxField || db.Text(f[1]) != f[1] {
			return invalidTracker("<%s> must be text of at most %d bytes", f[0], MaxField)
		}
	}
	switch {
	case !trackerName.MatchString(t.Name):
		return invalidTracker("a tracker's name is up to 64 letters, digits, dots, dashes and underscores, not %.80q", t.Name)
	case !slices.Contains(kinds, t.Kind):
		return invalidTracker("<kind> must be one of %s, not %.40q", strings.Join(kinds, ", "), t.Kind)
	case strings.Count(t.Label, placeholder) != 1:
		return invalidTracker("<label> must have %s once, for the name of an issue", placeholder)
	case !isWebAddress(t.URL):
		return invalidTracker("<url> must be an http or https address")
	case strings.Count(t.ShowURL, placeholder) != 1 || !isWebAddress(t.ShowURL):
		return invalidTracker("<show-url> must be an http or https address with %s once, after the host", placeholder)
	}
	return checkRegex(t.Regex)
}

func isWebAddress(address string) bool {
	u, err := url.Parse(address)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != "" && u.User == nil
}

func checkRegex(regex string) error {
	parsed, err := syntax.Parse(regex, syntax.Perl)
	if err != nil {
		return invalidTracker("<regex> must be in Go's syntax: %w", err)
	}
	if program, err := syntax.Compile(parsed.Simplify()); err != nil || len(program.Inst) > MaxProgram {
		return invalidTracker("<regex> is too complex: it has more than %d instructions", MaxProgram)
	}
	if empty, _ := regexp.MatchString(regex, ""); empty {
		return invalidTracker("<regex> must not match the empty text")
	}
	return nil
}

// patterns keeps regexes compiled.
type patterns struct {
	*lru.Cache[string, *regexp.Regexp]
}

func newPatterns() patterns {
	cache, _ := lru.New[string, *regexp.Regexp](MaxTrackers) // fails only for a size below 1
	return patterns{cache}
}

func (p patterns) compile(regex string) (re *regexp.Regexp, err error) {
	re, ok := p.Get(regex)
	if !ok {
		if re, err = regexp.Compile(regex); err == nil {
			p.Add(regex, re)
		}
	}
	return re, err
}

func allTrackers(ctx context.Context, q db.Querier) ([]Tracker, error) {
	return db.All(ctx, q, func(t *Tracker) []any {
		return []any{&t.id, &t.Name, &t.Kind, &t.Description, &t.Regex, &t.URL, &t.Label, &t.ShowURL}
	}, `SELECT id, name, kind, description, regex, url, label, show_url FROM issue_trackers ORDER BY name`)
}

func trackersByID(ctx context.Context, q db.Querier) (map[int64]*Tracker, error) {
	all, err := allTrackers(ctx, q)
	byID := make(map[int64]*Tracker, len(all))
	for i := range all {
		byID[all[i].id] = &all[i]
	}
	return byID, err
}

func findTracker(ctx context.Context, q db.Querier, name string) (*Tracker, error) {
	all, err := allTrackers(ctx, q)
	if i := slices.IndexFunc(all, func(t Tracker) bool { return t.Name == name }); i >= 0 && err == nil {
		return &all[i], nil
	}
	return nil, cmp.Or(err, fault.NotFound("not_found", "there is no issue tracker %.80q", name))
}

// Trackers returns all trackers, sorted by name. Anyone may read them.
func (s *Service) Trackers(ctx context.Context) ([]Tracker, error) { return allTrackers(ctx, s.db) }

// Tracker returns one tracker, or a fault.NotFound.
func (s *Service) Tracker(ctx context.Context, name string) (*Tracker, error) {
	return findTracker(ctx, s.db, name)
}

// Issue returns an issue, whose name may be its label. It does not tell whether any sources mention it.
func (s *Service) Issue(ctx context.Context, tracker, name string) (Issue, error) {
	t, err := s.Tracker(ctx, tracker)
	if err != nil {
		return Issue{}, err
	}
	prefix, suffix, _ := strings.Cut(t.Label, placeholder)
	if name = strings.TrimSuffix(strings.TrimPrefix(name, prefix), suffix); !isName(name) {
		return Issue{}, fault.Invalid("invalid_issue_name", "the name of an issue is one line of 1 to %d bytes", MaxName)
	}
	return Issue{t, name}, nil
}

func isName(name string) bool {
	return name != "" && len(name) <= MaxName && db.Text(name) == name && !strings.ContainsFunc(name, unicode.IsControl)
}

// CreateTracker adds a tracker whose name is new.
func (s *Service) CreateTracker(ctx context.Context, actor account.User, t Tracker) error {
	return s.putTracker(ctx, actor, t, false)
}

// PutTracker adds a tracker, or changes those fields of it that are not empty in t.
func (s *Service) PutTracker(ctx context.Context, actor account.User, t Tracker) error {
	return s.putTracker(ctx, actor, t, true)
}

func (s *Service) putTracker(ctx context.Context, actor account.User, given Tracker, mayExist bool) error {
	if err := actor.RequireAdmin("change issue trackers"); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		all, err := allTrackers(ctx, tx)
		i, old := slices.IndexFunc(all, func(t Tracker) bool { return t.Name == given.Name }), Tracker{Kind: "other"}
		switch {
		case err != nil:
			return err
		case i >= 0 && !mayExist:
			return fault.Conflict("issue_tracker_exists", "the issue tracker %s exists", given.Name)
		case i >= 0:
			old = all[i]
		case len(all) >= MaxTrackers:
			return fault.TooLarge("too_many_issue_trackers", "there are %d issue trackers already", MaxTrackers)
		}
		t := Tracker{
			Name: given.Name, Kind: cmp.Or(given.Kind, old.Kind), Description: cmp.Or(given.Description, old.Description),
			Regex: cmp.Or(given.Regex, old.Regex), URL: cmp.Or(given.URL, old.URL), Label: cmp.Or(given.Label, old.Label),
			ShowURL: cmp.Or(given.ShowURL, old.ShowURL),
		}
		if err := t.check(); err != nil {
			return err
		}
		err = tx.Exec(ctx, `INSERT INTO issue_trackers (name, kind, description, regex, url, label, show_url) VALUES ($1, $2, $3, $4, $5, $6, $7)
			ON CONFLICT (name) DO UPDATE SET kind = excluded.kind, description = excluded.description, regex = excluded.regex,
				url = excluded.url, label = excluded.label, show_url = excluded.show_url`,
			t.Name, t.Kind, t.Description, t.Regex, t.URL, t.Label, t.ShowURL)
		if err == nil && t.Regex != old.Regex {
			err = tx.Enqueue(ctx, IndexTask, "")
		}
		if err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, TrackerChanged{t.Name, actor.Login})
	})
}

// DeleteTracker removes a tracker with its issues.
func (s *Service) DeleteTracker(ctx context.Context, actor account.User, name string) error {
	if err := actor.RequireAdmin("delete issue trackers"); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		t, err := findTracker(ctx, tx, name)
		if err != nil {
			return err
		}
		if err := tx.Exec(ctx, `DELETE FROM issue_mentions WHERE tracker = $1`, t.id); err != nil {
			return err
		}
		if err := tx.Exec(ctx, `DELETE FROM issue_trackers WHERE id = $1`, t.id); err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, TrackerChanged{name, actor.Login})
	})
}
