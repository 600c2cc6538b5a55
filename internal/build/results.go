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
	"slices"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/job"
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

// Input opens a file that a running job was told to fetch.
func (s *Service) Input(ctx context.Context, l Lease, id blob.ID) (io.ReadSeekCloser, error) {
	if _, err := l.running(ctx, s.db); err != nil {
		return nil, err
	}
	in, err := s.givenTo(ctx, l.Build)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(in.Sources, func(f job.File) bool { return f.SHA256 == string(id) }) &&
		!slices.ContainsFunc(in.Root, func(p Installed) bool { return p.Blob == id }) {
		return nil, fault.NotFound("unknown_input", "job %d has no such input", l.Build)
	}
	return s.blobs.Open(ctx, id)
}

// givenTo is inputsOf for a job, which asks once for each package of its root.
func (s *Service) givenTo(ctx context.Context, build int64) (in *inputs, err error) {
	in, hit := s.caches.inputs.Get(build)
	if !hit {
		if in, err = inputsOf(ctx, s.db, build); err == nil {
			s.caches.inputs.Add(build, in)
		}
	}
	return in, err
}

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
	b, err := l.running(ctx, s.db)
	if err != nil {
		return err
	}
	room, err := s.roomFor(ctx, s.db, b, name)
	if err = cmp.Or(err, s.checkResent(in)); err != nil {
		return err
	}
	f, err := s.storeResult(ctx, in, b, name, &bounded{content, room, s.tooManyResults()})
	if err != nil {
		return err
	}
	// Results are bounded in number, and need not be slowed down.
	return s.write(ctx, func(ctx context.Context, tx *db.Tx) error {
		if _, err := l.running(ctx, tx); err != nil {
			return ifLost(err)
		}
		if _, err := s.roomFor(ctx, tx, b, name); fault.KindOf(err) != 0 {
			return refused{err}
		} else if err != nil {
			return err
		}
		return putFile(ctx, tx, b.ID, f)
	})
}

// smallRPM is the size below which an RPM is signed in memory, and so stored only once.
const smallRPM = 1 << 20

// storeResult stores a file, described and signed.
func (s *Service) storeResult(ctx context.Context, in *intake, b *Build, name string, content io.Reader) (f File, err error) {
	t, err1 := targetByID(ctx, s.db, b.target)
	given, err2 := s.givenTo(ctx, b.ID)
	if err := errors.Join(err1, err2); err != nil {
		return f, err
	}
	var start bytes.Buffer
	if f.Name = name; path.Ext(name) == ".rpm" {
		if _, err := start.ReadFrom(io.LimitReader(content, smallRPM)); err != nil {
			return f, err
		}
		if data := start.Bytes(); len(data) < smallRPM {
			if f.Binary, err = describeContent(f, bytes.NewReader(data), given.Subpackages); err != nil {
				return f, err
			}
			if f.Blob, f.Size, err = s.signer.SignRPMFrom(ctx, t.ProjectID, bytes.NewReader(data)); err == nil {
				in.note(f.Blob, f.Size)
				f.describeBlob()
			}
			return f, err
		}
	}
	if f.Blob, f.Size, err = s.blobs.Put(ctx, io.MultiReader(&start, content)); err != nil {
		return f, err
	}
	in.note(f.Blob, f.Size)
	if f.Binary, err = s.describe(ctx, f, given.Subpackages...); err != nil {
		return f, err
	}
	return s.sign(ctx, t, f)
}

// roomFor returns how large one more result may be.
func (s *Service) roomFor(ctx context.Context, q db.Querier, b *Build, name string) (int64, error) {
	var files, size int64
	err := q.Row(ctx, `SELECT COUNT(*), COALESCE(SUM(size), 0) FROM build_files WHERE build = $1 AND name <> $2`, b.ID, name).Scan(&files, &size)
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
			return ifLost(err)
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
