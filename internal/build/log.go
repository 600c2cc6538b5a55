package build

import (
	"bytes"
	"context"
	"errors"
	"io"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// A running build's log is in the database, where any server can append to it and follow
// it. Afterwards this task moves it into a blob.
const gatherTask = "gather_logs"

// ungathered is the condition for the builds that it has yet to see to.
const ungathered = `log = '' AND ended <> 0`

// AppendLog adds data, which begins at offset, to the log of a running build.
func (s *Service) AppendLog(ctx context.Context, l Lease, offset int64, data []byte) error {
	return s.writeFor(ctx, l, len(data), func(ctx context.Context, tx *db.Tx) error {
		b := &Build{ID: l.Build}
		switch err := l.scan(ctx, tx, `log_size`, &b.logSize); {
		case err != nil:
			return unwritten(err)
		case offset < 0 || offset > b.logSize:
			return refused{fault.Invalid("log_gap", "the log has %d bytes, so nothing can be added at %d", b.logSize, offset)}
		// The worker enforces the limit, and needs some room beyond it to say so.
		case offset+int64(len(data)) > s.limits.LogBytes+job.MaxLogChunk:
			return refused{fault.TooLarge("log_too_large", "a log may have %d bytes", s.limits.LogBytes)}
		}
		return appendLog(ctx, tx, b, offset, data)
	})
}

func appendLog(ctx context.Context, tx *db.Tx, b *Build, offset int64, data []byte) error {
	if data = data[min(b.logSize-offset, int64(len(data))):]; len(data) == 0 {
		return nil
	}
	err := tx.Exec(ctx, `INSERT INTO build_log_chunks (build, start, data) VALUES ($1, $2, $3)`, b.ID, b.logSize, data)
	if err != nil {
		return err
	}
	b.logSize += int64(len(data))
	tx.Notify(logTopic(b.ID))
	return tx.Exec(ctx, `UPDATE builds SET log_size = $1 WHERE id = $2`, b.logSize, b.ID)
}

func (s *Service) gatherLogs(ctx context.Context, _ string) error {
	const atOnce, parallel = 64, 4
	for {
		builds, err := findBuilds(ctx, s.db, ungathered+` ORDER BY id LIMIT $1`, atOnce)
		if err != nil || len(builds) == 0 {
			return err
		}
		var group errgroup.Group
		group.SetLimit(parallel)
		for i := range builds {
			group.Go(func() (err error) {
				builds[i].log, _, err = s.storeLog(ctx, nil, &builds[i])
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
		err = s.write(ctx, func(ctx context.Context, tx *db.Tx) (err error) {
			ids := make([]int64, len(builds))
			for i, b := range builds {
				ids[i], err = b.ID, errors.Join(err, tx.Exec(ctx, `UPDATE builds SET log = $1 WHERE id = $2`, b.log, b.ID))
			}
			list, args := db.In(nil, ids)
			return errors.Join(err, tx.Exec(ctx, `DELETE FROM build_log_chunks WHERE build IN `+list, args...))
		})
		if err != nil || len(builds) < atOnce {
			return err
		}
	}
}

// storeLog makes a blob of a preface and the log of a build that has ended.
func (s *Service) storeLog(ctx context.Context, preface []byte, b *Build) (blob.ID, int64, error) {
	r, w := io.Pipe()
	defer r.Close()
	go func() { w.CloseWithError(s.copyLog(ctx, w, b, 0, b.logSize)) }()
	return s.blobs.Put(ctx, io.MultiReader(bytes.NewReader(preface), r))
}

// copyLog writes a part of a log that exists, wherever it is kept by now.
func (s *Service) copyLog(ctx context.Context, w io.Writer, b *Build, start, end int64) error {
	type chunk struct {
		start int64
		data  []byte
	}
	gathered := b.log
	for gathered == "" && start < end {
		chunks, err := db.All(ctx, s.db, func(c *chunk) []any { return []any{&c.start, &c.data} },
			`SELECT start, data FROM build_log_chunks WHERE build = $1 AND start < $3
			AND start >= (SELECT MAX(start) FROM build_log_chunks WHERE build = $1 AND start <= $2)
			ORDER BY start LIMIT 8`, b.ID, start, end)
		if err != nil {
			return err
		}
		if len(chunks) == 0 {
			if err := s.db.Row(ctx, `SELECT log FROM builds WHERE id = $1 AND log <> ''`, b.ID).Scan(&gathered); err != nil {
				return err
			}
		}
		for _, c := range chunks {
			n, err := w.Write(c.data[start-c.start : min(end-c.start, int64(len(c.data)))])
			if start += int64(n); err != nil {
				return err
			}
		}
	}
	return copyBlob(ctx, s.blobs, w, gathered, start, end)
}

func copyBlob(ctx context.Context, blobs blob.Store, w io.Writer, id blob.ID, start, end int64) error {
	if start >= end {
		return nil
	}
	r, err := blobs.Open(ctx, id)
	if err != nil {
		return err
	}
	defer r.Close()
	if _, err := r.Seek(start, io.SeekStart); err != nil {
		return err
	}
	_, err = io.CopyN(w, r, end-start)
	return err
}

// Which picks one of a unit's builds. The zero value is the running one, or else the last.
type Which struct {
	// Last passes over a running build, and Succeeded over failed ones too.
	Last, Succeeded bool
	// ID picks that build.
	ID int64
}

// Log is the log of one build.
type Log struct {
	*Build
	service *Service
}

// Log returns the log of one of a unit's builds.
func (s *Service) Log(ctx context.Context, actor account.User, ref Ref, which Which) (*Log, error) {
	t, u, err := s.readUnit(ctx, actor, ref, needSources, needBinaries)
	if err != nil {
		return nil, err
	}
	condition, args := `id = $3`, []any{t.ID, u.name, u.last}
	switch {
	case which.ID != 0:
		args[2] = which.ID
	case which.Succeeded:
		condition, args[2] = `id <= $3 AND code IN ('succeeded', 'unchanged')`, u.last
	case !which.Last && u.running != 0:
		args[2] = u.running
	case !which.Last && u.tries > 0:
		// A build that only asked the recipe what it needs has a log worth reading.
		condition = `id >= $3`
	}
	builds, err := findBuilds(ctx, s.db, `target = $1 AND unit = $2 AND `+condition+` ORDER BY id DESC LIMIT 1`, args...)
	if err != nil {
		return nil, err
	}
	if len(builds) == 0 {
		return nil, fault.NotFound("no_logfile", "%s has no such log; it is %s", ref.Unit, u.status().summary())
	}
	return &Log{&builds[0], s}, nil
}

// LatestBuild returns the number of the build that was started last, anywhere.
func (s *Service) LatestBuild(ctx context.Context) (id int64, err error) {
	err = s.db.Row(ctx, `SELECT COALESCE(MAX(id), 0) FROM builds`).Scan(&id)
	return id, err
}

// LogsAfter returns the logs of all builds that were started after one. It checks no permission.
func (s *Service) LogsAfter(ctx context.Context, id int64) ([]*Log, error) {
	builds, err := findBuilds(ctx, s.db, `id > $1 ORDER BY id`, id)
	logs := make([]*Log, len(builds))
	for i := range builds {
		logs[i] = &Log{&builds[i], s}
	}
	return logs, err
}

// Size returns the number of bytes that the log had when it was last looked at.
func (l *Log) Size() int64 { return l.logSize }

// Time returns when the log was last written to.
func (l *Log) Time() time.Time {
	if l.Ended == 0 {
		return time.Now()
	}
	return time.Unix(l.Ended, 0)
}

// Wait returns once the log is longer than size or its build has ended.
func (l *Log) Wait(ctx context.Context, size int64) error {
	for l.Code == plan.Building && l.logSize <= size {
		grown := l.service.db.Watch(logTopic(l.ID))
		b, err := buildByID(ctx, l.service.db, l.ID)
		if err != nil {
			return err
		}
		if l.Build = b; b.Code != plan.Building || b.logSize > size {
			break
		}
		select {
		case <-grown:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// Copy writes the bytes from start up to end, which is at most Size.
func (l *Log) Copy(ctx context.Context, w io.Writer, start, end int64) error {
	return l.service.copyLog(ctx, w, l.Build, start, end)
}
