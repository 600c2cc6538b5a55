package sandbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Command is a program to run in a box.
type Command struct {
	// Args[0] is looked up in the PATH of Env.
	Args []string
	Dir  string
	// Env is the whole environment. Of two values for a name, the later counts.
	Env []string
	// ID is the user's and the group's.
	ID int
}

// Exit is how a command ended.
type Exit struct {
	Status int
	Signal syscall.Signal
	// PeakMemoryBytes is the most that was seen in use, by one process or by all together.
	PeakMemoryBytes int64
}

// Success reports whether the command exited with status 0.
func (e Exit) Success() bool { return e.Status == 0 && e.Signal == 0 }

func (e Exit) String() string {
	if e.Signal != 0 {
		return "signal " + unix.SignalName(e.Signal)
	}
	return fmt.Sprint("exit status ", e.Status)
}

// Errors of a command that went over a limit.
var (
	ErrProcesses = errors.New("too many processes")
	ErrMemory    = errors.New("out of memory")
)

// Run runs a command with no input, and copies its output and error output to output. When it
// ends, or ctx does, every process that it started is killed. Run one command at a time.
func (b *Box) Run(ctx context.Context, c Command, output io.Writer) (Exit, error) {
	return b.runPiped(ctx, c, nil, output)
}

// runPiped runs a command whose input, if it has one, is the read end of a pipe.
func (b *Box) runPiped(ctx context.Context, c Command, input *os.File, output io.Writer) (Exit, error) {
	r, w, err := pipe()
	if err != nil {
		return Exit{}, err
	}
	defer r.Close()
	files := []*os.File{w}
	if input != nil {
		files = append(files, input)
	}
	copied := drain(output, r)
	exit, err := b.run(ctx, launch{Command: c}, files...)
	w.Close()
	if copyErr := <-copied; err == nil {
		err = copyErr
	}
	return exit, err
}

// pipe returns a pipe that any user of a box can open again as /dev/stdout or /dev/stdin.
func pipe() (r, w *os.File, err error) {
	if r, w, err = os.Pipe(); err != nil {
		return nil, nil, err
	}
	if err := w.Chmod(0o666); err != nil {
		closeAll([]*os.File{r, w})
		return nil, nil, err
	}
	return r, w, nil
}

// drain copies r to w in the background. It reads to the end even if w fails, so that no
// command blocks.
func drain(w io.Writer, r io.Reader) <-chan error {
	done := make(chan error, 1)
	go func() {
		_, err := io.Copy(w, r)
		if err != nil {
			_, _ = io.Copy(io.Discard, r)
		}
		done <- err
	}()
	return done
}

func (b *Box) run(ctx context.Context, l launch, files ...*os.File) (Exit, error) {
	l.Limits = b.limits
	if b.group.memory != "" {
		l.Limits.MemoryBytes = 0 // the kernel counts better
	}
	overrun := b.group.watch()
	limited, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go func() {
		// What is left of a command after the kernel has killed a part of it may wait for ever.
		for ticks := time.Tick(censusInterval); ; {
			select {
			case <-limited.Done():
				return
			case <-ticks:
				if err := overrun(); err != nil {
					stop(err)
				}
			}
		}
	}()
	e, _, err := launchFunc.Call(limited, b, l, files...)
	switch {
	case limited.Err() != nil:
	case e.TooMany:
		err = ErrProcesses
	case e.TooLarge:
		err = ErrMemory
	default:
		err = cmp.Or(overrun(), err)
	}
	return e.Exit, err
}
