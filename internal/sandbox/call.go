package sandbox

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"
)

// ErrGone is in the chain of a call's error if the box itself has ended.
var ErrGone = errors.New("the sandbox has ended")

// cancelGrace is how long a cancelled call may go on before its box is killed.
const cancelGrace = 2 * time.Second

// Func is a function of this program that runs inside a box, as its root. In and Out travel
// as JSON, and a few open files may go with each.
type Func[In, Out any] struct{ name string }

// handlers serve one call each, on a connection of its own.
var handlers = map[string]func(*net.UnixConn){}

type reply[Out any] struct {
	Value Out
	Error string
}

// Define makes f callable in boxes. It must be called while packages are initialized, so
// that both processes know the name. The files that f is given and returns are closed for it.
func Define[In, Out any](name string, f func(ctx context.Context, in In, files []*os.File) (Out, []*os.File, error)) Func[In, Out] {
	if handlers[name] != nil {
		panic("sandbox: " + name + " is defined twice")
	}
	handlers[name] = func(conn *net.UnixConn) {
		var in In
		given, err := receive(conn, &in)
		if err != nil {
			return
		}
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		go func() {
			_, _ = io.Copy(io.Discard, conn) // the caller hangs up to cancel
			cancel()
		}()
		out, files, err := f(ctx, in, given)
		closeAll(given)
		defer closeAll(files)
		r := reply[Out]{Value: out}
		if err != nil {
			r.Error = err.Error()
		}
		_ = send(conn, r, files...) // a caller that is gone needs no answer
	}
	return Func[In, Out]{name}
}

// Call runs the function in b. If ctx ends, so does the function's, and Call returns the cause.
func (f Func[In, Out]) Call(ctx context.Context, b *Box, in In, files ...*os.File) (out Out, _ []*os.File, _ error) {
	if ctx.Err() != nil {
		return out, nil, context.Cause(ctx)
	}
	conn, err := b.dial(f.name)
	if err != nil {
		return out, nil, b.gone(err)
	}
	defer conn.Close()
	returned := make(chan struct{})
	defer close(returned)
	defer context.AfterFunc(ctx, func() {
		_ = conn.CloseWrite()
		select {
		case <-returned:
		case <-time.After(cancelGrace):
			b.kill()
		}
	})()

	var r reply[Out]
	var given []*os.File
	if err = send(conn, in, files...); err == nil {
		given, err = receive(conn, &r)
	}
	switch {
	case ctx.Err() != nil:
		err = context.Cause(ctx)
	case err != nil:
		err = b.gone(err)
	case r.Error != "":
		err = errors.New(r.Error)
	default:
		return r.Value, given, nil
	}
	closeAll(given)
	return r.Value, nil, err
}

// dial opens the connection for one call.
func (b *Box) dial(name string) (*net.UnixConn, error) {
	ours, theirs, err := socketPair()
	if err != nil {
		return nil, err
	}
	defer theirs.Close()
	b.dialing.Lock()
	defer b.dialing.Unlock()
	if err := send(b.control, name, theirs); err != nil {
		ours.Close()
		return nil, err
	}
	return ours, nil
}

// gone ends a box that cannot be reached, and explains it by its last words.
func (b *Box) gone(cause error) error {
	b.kill()
	<-b.exited
	return fmt.Errorf("%w (%s): %w %s", ErrGone, b.cmd.ProcessState, cause, b.stderr.text)
}
