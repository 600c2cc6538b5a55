package buildlog

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// minPause is the least time between two events of one stream.
const minPause = 250 * time.Millisecond

// next returns the first line that is not whole yet.
func (ix *index) next() int {
	if ix.open {
		return ix.lines
	}
	return ix.lines + 1
}

// followLog sends a log's new lines in their phases, until its build ends. A line that is not whole
// is sent again, and an event's id is the line to go on from.
func followLog(c *ui.Call) error {
	id, idErr := c.Number("build")
	asked, fromErr := c.Number("from")
	if err := cmp.Or(idErr, fromErr); err != nil {
		return err
	}
	resumed, _ := strconv.Atoi(c.R.Header.Get("Last-Event-ID"))
	r, err := open(c.Ctx, c, id)
	if err != nil {
		return err
	}
	events, from, sent := c.Events(), min(max(int(asked), resumed, 1), r.lines+1), int64(-1)
	for {
		began, name, data := time.Now(), "same", ""
		if r.size != sent || !r.Running() {
			if data, err = r.news(c.Ctx, from); err != nil {
				return err
			}
			name, from, sent = "lines", r.next(), r.size
		}
		if events.Send(name, strconv.Itoa(from), data) != nil {
			return nil //nolint:nilerr // A client that has gone is no error.
		}
		if !r.Running() {
			_ = events.Send("end", "", "")
			return nil
		}
		switch r, err = r.await(c, max(minPause, 4*time.Since(began))); {
		case fault.KindOf(err) != 0:
			_ = events.Send("gone", "", "")
			return nil
		case err != nil:
			return err
		}
	}
}

// news returns the phases with the lines from one on. One who cannot keep up gets the end, after a gap.
func (r *reader) news(ctx context.Context, from int) (string, error) {
	read, err := r.read(ctx, r.Log, r.lines, from, window)
	if err != nil {
		return "", err
	}
	html, err := logTemplate.Fragment("sections", r.sections(from, r.lines, read))
	return string(html), err
}

// await returns the log once it has grown or ended, or a heartbeat is due. It asks anew who may read it.
func (r *reader) await(c *ui.Call, pause time.Duration) (_ *reader, err error) {
	ctx, cancel := context.WithTimeout(c.Ctx, ui.Heartbeat)
	defer cancel()
	select {
	case <-time.After(pause):
	case <-ctx.Done():
	}
	if err := r.Wait(ctx, r.size); err != nil && !errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return nil, err
	}
	if c.Actor, err = c.StillUser(c.R, c.Actor); err != nil {
		return nil, err
	}
	return open(c.Ctx, c, r.ID)
}
