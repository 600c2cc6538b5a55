package check

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/publish"
)

const whereResults = ` FROM check_results WHERE project = $1 AND request = $2 AND repository = $3 AND arch = $4`

func (k key) args(more ...any) []any {
	return append([]any{k.project, k.request, k.repository, k.arch}, more...)
}

// result is a row of check_results.
type result struct {
	Check
	buildID string
	time    int64
}

// results returns all that is kept of a subject, the latest last.
func results(ctx context.Context, q db.Querier, k key) ([]result, error) {
	return db.All(ctx, q, func(r *result) []any {
		return []any{&r.buildID, &r.Name, &r.State, &r.Description, &r.URL, &r.Who, &r.time}
	}, `SELECT build_id, name, state, description, url, who, time`+whereResults+` ORDER BY id`, k.args()...)
}

// newReport picks the results of one build id, and adds the required checks that have none.
func newReport(of Subject, buildID string, kept []result, names []string) Report {
	report, stale := Report{Subject: of, BuildID: buildID}, map[string]State{}
	for _, r := range kept {
		if r.buildID != buildID {
			stale[r.Name] = r.State
			continue
		}
		r.When, r.Required = time.Unix(r.time, 0).UTC(), slices.Contains(names, r.Name)
		report.Checks = append(report.Checks, r.Check)
	}
	for _, name := range names {
		if !slices.ContainsFunc(report.Checks, func(c Check) bool { return c.Name == name }) {
			report.Checks = append(report.Checks, Check{Name: name, State: Pending, Required: true, Stale: stale[name]})
		}
	}
	slices.SortFunc(report.Checks, func(a, b Check) int { return strings.Compare(a.Name, b.Name) })
	return report
}

// currentID returns the build id of a repository or an architecture, or "".
func (s *Service) currentID(ctx context.Context, q db.Querier, p *project.Project, of Subject) (string, error) {
	if of.Arch != "" {
		return s.builds.BuildID(ctx, q, p, of.Repository, of.Arch)
	}
	status, err := s.publisher.Status(ctx, q, publish.Ref{ProjectID: p.ID, Repository: of.Repository})
	if err != nil || status.Serial == 0 {
		return "", err
	}
	return strconv.FormatInt(status.Serial, 10), nil
}

// Get returns the report on a build id, or on the subject as it is now if that is empty.
func (s *Service) Get(ctx context.Context, actor account.User, of Subject, buildID string) (Report, error) {
	if of.Request != 0 {
		r, err := s.requests.Read(ctx, s.db, actor, of.Request)
		if err != nil {
			return Report{}, err
		}
		return s.requestReport(ctx, s.db, r, buildID, true)
	}
	p, k, err := s.locate(ctx, s.db, actor, of)
	if err == nil && buildID == "" {
		buildID, err = s.currentID(ctx, s.db, p, of)
	}
	if err != nil {
		return Report{}, err
	}
	names, err := required(ctx, s.db, k)
	if err != nil {
		return Report{}, err
	}
	kept, err := results(ctx, s.db, k)
	return newReport(of, buildID, kept, names), err
}

// OfRepositories returns the current reports on a project's repositories and architectures, as
// far as they have checks.
func (s *Service) OfRepositories(ctx context.Context, q db.Querier, p *project.Project) (reports []Report, err error) {
	all, err := requirements(ctx, q, p)
	if err != nil {
		return nil, err
	}
	for _, r := range all[1:] {
		kept, err := results(ctx, q, key{project: p.ID, repository: r.Repository, arch: r.Arch})
		if err != nil {
			return nil, err
		}
		if len(kept)+len(r.Names) == 0 {
			continue
		}
		id, err := s.currentID(ctx, q, p, r.Subject)
		if err != nil {
			return nil, err
		}
		if report := newReport(r.Subject, id, kept, r.Names); len(report.Checks) > 0 {
			reports = append(reports, report)
		}
	}
	return reports, nil
}

// OfProject is OfRepositories for a user.
func (s *Service) OfProject(ctx context.Context, actor account.User, name string) ([]Report, error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, name)
	if err != nil {
		return nil, err
	}
	return s.OfRepositories(ctx, s.db, p)
}

// checkTester lets the maintainers and the reviewers of a project report.
func (s *Service) checkTester(ctx context.Context, q db.Querier, actor account.User, p *project.Project) error {
	if actor.AdminIn(p.Name) {
		return nil
	}
	if ok, err := s.projects.HasRole(ctx, q, actor, p, nil, obsxml.Maintainer, obsxml.Reviewer); ok || err != nil {
		return err
	}
	return fault.Forbidden("update_status_report_not_authorized", "only a maintainer or a reviewer of %s may report checks there", p.Name)
}

// admit returns where a result of actor's belongs, and the names that are required there.
func (s *Service) admit(ctx context.Context, q db.Querier, actor account.User, of Subject, buildID string) (key, []string, error) {
	p, k, err := s.locate(ctx, q, actor, of)
	if err == nil {
		err = s.checkTester(ctx, q, actor, p)
	}
	if err != nil {
		return k, nil, err
	}
	if of.Arch == "" {
		// Publications are counted, so a success could be laid in for the next.
		current, err := s.currentID(ctx, q, p, of)
		if err != nil {
			return k, nil, err
		}
		latest, _ := strconv.ParseInt(current, 10, 64)
		if n, _ := strconv.ParseInt(buildID, 10, 64); n < 1 || n > latest {
			return k, nil, fault.NotFound("unknown_build_id", "%s/%s has published no build id %.60q: /published/%[1]s/%[2]s?view=status has the current one",
				of.Project, of.Repository, buildID)
		}
	}
	names, err := required(ctx, q, k)
	return k, names, err
}

// Report stores a result in place of any of its name and build id. For a request, an empty
// build id stands for its sources as they are now.
func (s *Service) Report(ctx context.Context, actor account.User, of Subject, buildID string, c Check) (_ Check, err error) {
	if err := actor.RequireLogin(); err != nil {
		return c, err
	}
	c.Who, c.When = actor.Login, time.Now().UTC()
	k, names := key{request: of.Request}, []string(nil)
	if of.Request != 0 {
		buildID, names, err = s.admitOnRequest(ctx, actor, of.Request, buildID)
	} else {
		k, names, err = s.admit(ctx, s.db, actor, of, buildID)
	}
	if err = cmp.Or(err, c.validate(), checkName("invalid_check", "build id", buildID)); err != nil {
		return c, err
	}
	c.Required = slices.Contains(names, c.Name)
	return c, s.db.Update(ctx, func(tx *db.Tx) error {
		if err := store(ctx, tx, k, buildID, c); err != nil {
			return err
		}
		if tx.Notify(topic); of.Request != 0 {
			if err := s.requests.Reconsider(ctx, tx, of.Request); err != nil {
				return err
			}
		}
		return s.events.Emit(ctx, tx, Reported{of, buildID, c})
	})
}

func store(ctx context.Context, tx *db.Tx, k key, buildID string, c Check) error {
	// A new row in place of an update keeps the ids in the order of reporting.
	if err := tx.Exec(ctx, `DELETE`+whereResults+` AND build_id = $5 AND name = $6`, k.args(buildID, c.Name)...); err != nil {
		return err
	}
	var others int
	if err := tx.Row(ctx, `SELECT COUNT(*)`+whereResults+` AND build_id = $5`, k.args(buildID)...).Scan(&others); err != nil {
		return err
	}
	if others >= MaxChecks && !c.Required {
		return fault.TooLarge("too_large", "a report has room for %d checks, and beyond that only for required ones", MaxChecks)
	}
	values, args := db.In(nil, k.args(buildID, c.Name, c.State, c.Description, c.URL, c.Who, c.When.Unix()))
	err := tx.Exec(ctx, `INSERT INTO check_results (project, request, repository, arch, build_id, name, state, description, url, who, time)
		VALUES `+values, args...)
	if err != nil || others > 0 {
		return err
	}
	return tx.Exec(ctx, `DELETE`+whereResults+` AND build_id NOT IN (SELECT build_id`+whereResults+` GROUP BY build_id ORDER BY MAX(id) DESC LIMIT $5)`,
		k.args(MaxReports)...)
}
