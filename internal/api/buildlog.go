package api

import (
	"math"
	"net/http"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// buildLog follows a running build to its end. With nostream it answers as soon as there is
// anything to send, since osc takes an empty answer for the end.
func (s *server) buildLog(c *call) error {
	var numbers [3]int64
	for i, p := range []struct {
		name     string
		fallback int64
	}{{"build", 0}, {"start", 0}, {"end", math.MaxInt64}} {
		var err error
		if numbers[i], err = c.number(p.name, p.fallback); err != nil {
			return err
		}
	}
	id, start, end := numbers[0], numbers[1], numbers[2]
	log, err := s.Builds.Log(c.ctx, c.actor, c.buildRef(), build.Which{Last: c.flag("last"), Succeeded: c.flag("lastsucceeded"), ID: id})
	switch {
	case err != nil:
		return err
	case c.param("view") == "entry":
		size, mtime := strconv.FormatInt(log.Size(), 10), strconv.FormatInt(log.Time().Unix(), 10)
		return c.xml(obsxml.Directory{Entries: []obsxml.Entry{{Name: "_log", Size: size, MTime: mtime}}})
	case c.query.Has("view"):
		return c.badParam("view", "entry")
	case start > log.Size():
		return fault.Invalid("out_of_range", "start is %d, and the log has %d bytes", start, log.Size())
	case start < 0:
		start = max(0, log.Size()+start)
	}
	if log.Ended == 0 {
		if err := c.linger(); err != nil {
			return err
		}
	}
	c.w.Header().Set("Content-Type", textType)
	for start < end {
		if err := log.Wait(c.ctx, start); err != nil {
			return err
		}
		upTo := min(end, log.Size())
		if err := log.Copy(c.ctx, c.w, start, upTo); err != nil || upTo == start || c.flag("nostream") {
			return err
		}
		if err := http.NewResponseController(c.w).Flush(); err != nil {
			return err
		}
		start = upTo
	}
	return nil
}
