package gate

import "context"

type stopKey struct{}

type stop struct{ draining, ending context.Context }

// WithStop returns the base context for the requests of one listener. Once draining is done
// they see that the server is Stopping, and once ending is done their long polls end.
func WithStop(ctx, draining, ending context.Context) context.Context {
	return context.WithValue(ctx, stopKey{}, stop{draining, ending})
}

// Stopping reports whether the listener of a request is about to close.
func Stopping(ctx context.Context) bool {
	s, ok := ctx.Value(stopKey{}).(stop)
	return ok && s.draining.Err() != nil
}

// EndAtStop has the request's context cancelled, with ErrStopping, when its listener closes.
func (v *Visit) EndAtStop() {
	if s, ok := v.ctx.Value(stopKey{}).(stop); ok && v.unwatch == nil {
		v.unwatch = context.AfterFunc(s.ending, func() { v.cancel(ErrStopping) })
	}
	v.Lingered = true
}
