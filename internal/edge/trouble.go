package edge

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"golang.org/x/time/rate"

	"github.com/packhouse-build/packhouse/internal/edge/gate"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/metrics"
	"github.com/packhouse-build/packhouse/internal/outage"
)

// statusGone is nginx's for a client that has left. It keeps those out of the count of errors.
const statusGone = 499

// Trouble is the answer to an error that is not a fault.
type Trouble struct {
	Status int
	Code   string
	// Message gives nothing away, and names the request's ID.
	Message string
	// Retry is how long to wait, if the trouble will pass.
	Retry time.Duration
}

var troubleCount = metrics.NewCounter("packhouse_http_errors_total", "Requests that met a limit, an outage or an internal error.", "code")

// Floods and outages must not fill the disk with their log, nor hide each other in it.
var refusalLines, outageLines = rate.NewLimiter(1, 10), rate.NewLimiter(10, 100)

// Trouble logs an error and sets the headers of its answer. For a fault it returns nil.
func (s *Services) Trouble(w http.ResponseWriter, r *http.Request, login string, err error) *Trouble {
	ctx := r.Context()
	down := outage.Of(err)
	if down == nil && fault.KindOf(err) != 0 {
		return nil
	}
	t := &Trouble{Status: http.StatusInternalServerError, Code: "internal_error", Message: "internal error; the server's log has the cause"}
	switch refusal, refused := errors.AsType[*gate.Refusal](errors.Join(context.Cause(ctx), err)); {
	case refused:
		if t = (&Trouble{refusal.Status, refusal.Code, refusal.Message, refusal.Retry}); refusal != gate.ErrStopping && refusalLines.Allow() {
			s.logRequest(slog.LevelWarn, "request refused", r, login, "code", t.Code)
		}
	case ctx.Err() != nil:
		return &Trouble{Status: statusGone, Code: "client_gone", Message: "the connection was closed before the answer"}
	case down != nil:
		if t = (&Trouble{http.StatusServiceUnavailable, down.Code, down.Message, down.Retry}); outageLines.Allow() {
			s.logRequest(slog.LevelWarn, "request met an outage", r, login, "code", t.Code, "error", err)
		}
	default:
		s.logRequest(slog.LevelError, "request failed", r, login, "error", err)
	}
	troubleCount.With(t.Code).Inc()
	if id := gate.Of(ctx).ID; id != "" {
		t.Message += " (request " + id + ")"
	}
	h := w.Header()
	// They may have been set for a file that then could not be read.
	for _, name := range []string{"ETag", "Content-Disposition", "Last-Modified"} {
		h.Del(name)
	}
	if h.Set("Cache-Control", "no-store"); t.Retry > 0 {
		h.Set("Retry-After", strconv.Itoa(int(t.Retry.Seconds())))
		// Of a 503, osc shows the headers and not the body.
		h.Set("X-Error", t.Message)
	}
	return t
}
