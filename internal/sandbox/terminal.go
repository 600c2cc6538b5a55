package sandbox

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"

	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// Interact is Run with input. If in is a terminal, the command gets a terminal of the box's
// own that mirrors it. The command never holds in itself.
func (b *Box) Interact(ctx context.Context, c Command, in *os.File, out io.Writer) (Exit, error) {
	if term.IsTerminal(int(in.Fd())) {
		return b.runOnTerminal(ctx, c, in, out)
	}
	r, w, err := pipe()
	if err != nil {
		return Exit{}, err
	}
	defer r.Close()
	stop, err := forward(w, in, func() { w.Close() })
	if err != nil {
		w.Close()
		return Exit{}, err
	}
	defer stop()
	defer w.Close()
	return b.runPiped(ctx, c, r, out)
}

func (b *Box) runOnTerminal(ctx context.Context, c Command, in *os.File, out io.Writer) (Exit, error) {
	_, ends, err := terminalFunc.Call(ctx, b, c.ID)
	if err != nil {
		return Exit{}, err
	}
	defer closeAll(ends)
	outer, inner := ends[0], ends[1]
	saved, err := term.MakeRaw(int(in.Fd()))
	if err != nil {
		return Exit{}, err
	}
	defer func() { _ = term.Restore(int(in.Fd()), saved) }()
	defer followSize(outer, in)()
	stop, err := forward(outer, in, func() {})
	if err != nil {
		return Exit{}, err
	}
	defer stop()
	copied := drain(out, outer)
	exit, err := b.run(ctx, launch{Command: c, Terminal: true}, inner)
	inner.Close()
	<-copied //nolint:errcheck // a terminal's output always ends in an error
	return exit, err
}

// terminalFunc returns the outer and inner end of a new terminal that belongs to a user.
var terminalFunc = Define("sandbox.terminal", func(_ context.Context, id int, _ []*os.File) (none struct{}, _ []*os.File, _ error) {
	outer, err := os.OpenFile("/dev/pts/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		return none, nil, err
	}
	number, err := unix.IoctlGetUint32(int(outer.Fd()), unix.TIOCGPTN)
	if err = errors.Join(err, unix.IoctlSetPointerInt(int(outer.Fd()), unix.TIOCSPTLCK, 0)); err != nil {
		return none, []*os.File{outer}, err
	}
	name := fmt.Sprint("/dev/pts/", number)
	// os.OpenFile would make it non-blocking, which shells do not expect.
	fd, err := unix.Open(name, unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	if err != nil {
		return none, []*os.File{outer}, err
	}
	return none, []*os.File{outer, os.NewFile(uintptr(fd), name)}, unix.Fchown(fd, id, -1)
})

// followSize keeps one terminal the size of another until stop is called.
func followSize(to, from *os.File) (stop func()) {
	toFD, fromFD := int(to.Fd()), int(from.Fd())
	resize := func() {
		if size, err := unix.IoctlGetWinsize(fromFD, unix.TIOCGWINSZ); err == nil {
			_ = unix.IoctlSetWinsize(toFD, unix.TIOCSWINSZ, size)
		}
	}
	resize()
	changed, done := make(chan os.Signal, 1), make(chan struct{})
	signal.Notify(changed, unix.SIGWINCH)
	go func() {
		defer close(done)
		for range changed {
			resize()
		}
	}()
	return func() {
		signal.Stop(changed)
		close(changed)
		<-done
	}
}

// forward copies in to w, and then calls atEnd. After stop it reads no more, so that input
// which is meant for the next reader is not swallowed.
func forward(w io.Writer, in *os.File, atEnd func()) (stop func(), err error) {
	stopped, stopper, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	fds := []unix.PollFd{{Fd: int32(stopped.Fd()), Events: unix.POLLIN}, {Fd: int32(in.Fd()), Events: unix.POLLIN}}
	go func() {
		defer stopped.Close()
		defer atEnd()
		buf := make([]byte, 4096)
		for {
			if _, err := unix.Poll(fds, -1); errors.Is(err, unix.EINTR) {
				continue
			} else if err != nil || fds[0].Revents != 0 {
				return
			}
			n, err := in.Read(buf)
			if _, writeErr := w.Write(buf[:n]); err != nil || writeErr != nil {
				return
			}
		}
	}()
	return func() { stopper.Close() }, nil
}
