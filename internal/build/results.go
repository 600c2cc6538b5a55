package build

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"path"
	"regexp"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// resultName leaves names that begin with an underscore to the server, as in _statistics.
var resultName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._+~^@%=,-]*$`)

// maxName bounds the name of a result, and that of a worker.
const maxName = 200

// maxCause bounds a worker's account of a failure.
const maxCause = 1000

// maxMillis bounds the times that a worker reports, at a month.
const maxMillis = 31 * 24 * 60 * 60 * 1000

// PutResult stores one result of a running job.
func (s *Service) PutResult(ctx context.Context, l Lease, name string, content io.Reader) error {
	if len(name) > maxName || !resultName.MatchString(name) {
		return fault.Invalid("invalid_result", "%.300q cannot be the name of a result: it may have %d letters, digits and . _ + ~ ^ @ %% = , - and begins with a letter or digit", name, maxName)
	}
	in, err := s.intake(ctx, l)
	if err == nil {
		err = in.uploads.take(ctx)
	}
	if err != nil {
		return err
	}
	defer in.uploads.done()
	room, err := s.roomFor(ctx, s.db, l, name)
	if err = cmp.Or(err, s.checkResent(in)); err != nil {
		return err
	}
	f, err := s.storeResult(ctx, in, l.Build, name, &bounded{content, room, s.tooManyResults()})
	if err != nil {
		return err
	}
	// Results are bounded in number, and need not be slowed down.
	return s.write(ctx, func(ctx context.Context, tx *db.Tx) error {
		if _, err := s.roomFor(ctx, tx, l, name); err != nil {
			return unwritten(err)
		}
		return putFile(ctx, tx, l.Build, f)
	})
}

// smallRPM is the size below which an RPM is signed in memory, and so stored only once.
const smallRPM = 1 << 20

// storeResult stores a file, described and signed.
func (s *Service) storeResult(ctx context.Context, in *intake, build int64, name string, content io.Reader) (f File, err error) {
	g, err := s.givenTo(ctx, build)
	if err != nil {
		return f, err
	}
	var start bytes.Buffer
	if f.Name = name; path.Ext(name) == ".rpm" {
		if _, err := start.ReadFrom(io.LimitReader(content, smallRPM)); err != nil {
			return f, err
		}
		if start.Len() < smallRPM {
			if f, err = s.storeSmallRPM(ctx, g, f, start.Bytes()); err == nil {
				in.note(f.Blob, f.Size)
			}
			return f, err
		}
	}
	if f.Blob, f.Size, err = s.blobs.Put(ctx, io.MultiReader(&start, content)); err != nil {
		return f, err
	}
	in.note(f.Blob, f.Size)
	if f.Binary, err = s.describe(ctx, f, g.subpackages...); err != nil {
		return f, err
	}
	return s.sign(ctx, &target{ProjectID: g.project}, f)
}

func (s *Service) storeSmallRPM(ctx context.Context, g *given, f File, data []byte) (_ File, err error) {
	// A thousand signatures at once would leave no processor to anything else.
	if err := s.signing.take(ctx); err != nil {
		return f, err
	}
	defer s.signing.done()
	if f.Binary, err = describeContent(f, bytes.NewReader(data), g.subpackages); err != nil {
		return f, err
	}
	key, err := s.signingKey(ctx, g.project)
	if err != nil {
		return f, err
	}
	f.Blob, f.Size, err = s.signer.SignRPMWith(ctx, key, bytes.NewReader(data))
	f.describeBlob()
	return f, err
}

// recentKey is a project's key as of a time.
type recentKey struct {
	key  *pgp.Key
	read time.Time
}

// signingKey may, in a crowd, be the key of a moment ago, as if the result had come then.
func (s *Service) signingKey(ctx context.Context, project int64) (*pgp.Key, error) {
	if k, ok := s.caches.keys.Get(project); ok && time.Since(k.read) < s.pace.lag() {
		return k.key, nil
	}
	now := time.Now()
	key, err := s.signer.Key(ctx, project)
	if err == nil {
		s.caches.keys.Add(project, recentKey{key, now})
	}
	return key, err
}

// roomFor returns how large one more result of a running job may be.
func (s *Service) roomFor(ctx context.Context, q db.Querier, l Lease, name string) (int64, error) {
	var (
		running     bool
		files, size int64
	)
	err := q.Row(ctx, `SELECT EXISTS (SELECT 1 FROM builds WHERE `+leased+`), COUNT(*), COALESCE(SUM(size), 0)
		FROM build_files WHERE build = $1 AND name <> $3`, l.args(name)...).Scan(&running, &files, &size)
	if err == nil && !running {
		err = l.lost()
	}
	if err == nil && (files >= int64(s.limits.ResultFiles) || size > s.limits.ResultBytes) {
		err = s.tooManyResults()
	}
	return s.limits.ResultBytes - size, err
}

func (s *Service) tooManyResults() error {
	return fault.TooLarge("results_too_large", "a build may yield %d files of %d bytes in all", s.limits.ResultFiles, s.limits.ResultBytes)
}

// bounded is a reader that fails with tooLarge beyond a number of bytes.
type bounded struct {
	io.Reader
	left     int64
	tooLarge error
}

func (b *bounded) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	if b.left -= int64(n); b.left < 0 {
		return n, b.tooLarge
	}
	return n, err
}

// sign returns an RPM with the signature of t's project, and any other file as it is.
func (s *Service) sign(ctx context.Context, t *target, f File) (_ File, err error) {
	if path.Ext(f.Name) != ".rpm" {
		return f, nil
	}
	f.Blob, f.Size, err = s.signer.SignRPM(ctx, t.ProjectID, f.Blob)
	f.describeBlob()
	return f, err
}

// Finish ends a job.
func (s *Service) Finish(ctx context.Context, l Lease, report job.Report) error {
	if len(report.Cause) > maxCause {
		report.Cause = report.Cause[:maxCause] + "..."
	}
	// The times rank the queue.
	for _, millis := range []*int64{&report.Usage.RootMillis, &report.Usage.ScriptMillis, &report.Usage.DownloadMillis} {
		*millis = min(max(*millis, 0), maxMillis)
	}
	return s.writeFor(ctx, l, 0, func(ctx context.Context, tx *db.Tx) error {
		b, err := l.held(ctx, tx)
		switch {
		case err != nil:
			return unwritten(err)
		case b.Code == Dropped && report.Outcome != job.Returned:
			return refused{l.lost()}
		case b.Code != plan.Building:
			return nil // the answer to an earlier call was lost
		}
		u, err := unitByName(ctx, tx, b.target, b.Unit)
		if err != nil {
			return err
		}
		b.Usage = report.Usage
		switch report.Outcome {
		case job.Succeeded:
			return s.succeed(ctx, tx, u, b)
		case job.Returned:
			return s.requeue(ctx, tx, b, loss{"the worker gave it back: " + report.Cause, report.Passing})
		case job.Failed, job.Broken:
			b.Code, b.Failure = plan.Code(report.Outcome), report.Cause
			return s.end(ctx, tx, u, b)
		}
		return refused{fault.Invalid("invalid_outcome", "unknown outcome %.60q", report.Outcome)}
	})
}

// succeed ends a build that went well. Results that differ from the unit's in nothing that
// matters are set aside, so that users are not sent an update without a change. After a
// commit or a request they are kept, since someone is waiting for that release.
func (s *Service) succeed(ctx context.Context, tx *db.Tx, u *unit, b *Build) error {
	b.Code = plan.Succeeded
	if b.Cause != plan.MetaChange && b.Cause != plan.ConfigChange || u.good == 0 || b.Shared && u.pooled != u.good {
		return s.end(ctx, tx, u, b)
	}
	good, err := buildByID(ctx, tx, u.good)
	if err != nil {
		return err
	}
	before, err1 := contents(ctx, tx, good.ID)
	after, err2 := contents(ctx, tx, b.ID)
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	if good.Stamp.Source == b.Stamp.Source && len(after) > 0 && maps.Equal(before, after) {
		b.Code = Unchanged
	}
	return s.end(ctx, tx, u, b)
}

// contents maps each package that a build yielded to what it contains.
func contents(ctx context.Context, q db.Querier, build int64) (map[string]string, error) {
	files, err := filesOf(ctx, q, build)
	packages := map[string]string{}
	for _, f := range files {
		if f.Binary != nil {
			packages[f.Binary.Name+" "+f.Binary.Arch] = f.Binary.Identity()
		}
	}
	return packages, err
}
