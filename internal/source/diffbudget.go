package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"runtime"
	"time"
)

// Limits on diffs. A file beyond them is named, with a note in place of its lines.
const (
	// MaxDiffFile bounds the bytes of each side of one file, and MaxDiffLines its lines.
	MaxDiffFile  = 4 << 20
	MaxDiffLines = 200_000
	// MaxDiffInput bounds the bytes of both sides of all files of a DiffBudget, and MaxDiffTime
	// is how long one lasts.
	MaxDiffInput = 32 << 20
	MaxDiffTime  = time.Minute
	// MaxFileTime bounds the work on one file or archive.
	MaxFileTime = 30 * time.Second
)

const (
	// nameCost is what naming a file takes from a budget, in bytes.
	nameCost = 256
	// smallDiff is up to how many bytes two files are compared without waiting for a turn.
	smallDiff = 64 << 10
)

// diffTurns leaves half of the processors to all else. Like them, it belongs to the process.
var diffTurns = make(chan struct{}, max(runtime.GOMAXPROCS(0)/2, 1))

// diffNote says why something is not compared. It is shown in the diff, and does not fail it.
type diffNote string

func (n diffNote) Error() string { return string(n) }

const (
	errTooLarge diffNote = "it is too large to compare"
	errBudget   diffNote = "the diff has reached its limit of size or time"
	errSlow     diffNote = "comparing it takes too long"
)

// DiffBudget is the work that some diffs may take together, such as those of one request. They
// use it one after the other.
type DiffBudget struct {
	bytes    int64
	deadline time.Time
}

// NewDiffBudget returns MaxDiffInput bytes, and MaxDiffTime from now.
func NewDiffBudget() *DiffBudget { return &DiffBudget{MaxDiffInput, time.Now().Add(MaxDiffTime)} }

// Spent reports whether further diffs would have only a note.
func (b *DiffBudget) Spent() bool { return b.bytes <= 0 || time.Now().After(b.deadline) }

// heavy waits for a turn, and runs work until its time or the budget's is up.
func (b *DiffBudget) heavy(ctx context.Context, work func(context.Context) error) error {
	ctx, cancel := context.WithDeadlineCause(ctx, b.deadline, errBudget)
	defer cancel()
	select {
	case diffTurns <- struct{}{}:
		defer func() { <-diffTurns }()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	ctx, cancel = context.WithTimeoutCause(ctx, MaxFileTime, errSlow)
	defer cancel()
	err := work(ctx)
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// untilDone fails once its context has ended.
type untilDone struct {
	ctx context.Context
	r   io.Reader
}

func (u untilDone) Read(p []byte) (int, error) {
	if err := u.ctx.Err(); err != nil {
		return 0, err
	}
	return u.r.Read(p)
}

// unreadable makes a note of an error in unpacking a file, unless it is the store that failed.
func unreadable(name string, err error) error {
	if _, store := errors.AsType[*fs.PathError](err); store || err == nil {
		return err
	}
	return diffNote(fmt.Sprintf("%s cannot be unpacked: %.300s", name, err))
}
