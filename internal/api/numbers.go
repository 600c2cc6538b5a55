package api

import (
	"strconv"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// withID hands a handler the {id} of its path, which must be a number above 0.
func withID(handle func(c *call, id int64) error) func(c *call) error {
	return func(c *call) error {
		id, err := strconv.ParseInt(c.path("id"), 10, 64)
		if err != nil || id < 1 {
			return fault.Invalid("invalid_path", "an id is a number above 0, not %.60q", c.path("id"))
		}
		return handle(c, id)
	}
}

// created answers with OBS's "Ok" and the id of what is new.
func (c *call) created(id int64) error {
	return c.xml(obsxml.Status{Code: "ok", Summary: "Ok", Data: []obsxml.Datum{{Name: "id", Value: strconv.FormatInt(id, 10)}}})
}

// listLimit returns the parameter limit, in which 0 stands for the most that is allowed.
func (c *call) listLimit(fallback, most int) (int, error) {
	n, err := c.number("limit", int64(fallback))
	switch {
	case err != nil || n < 0 || n > int64(most):
		return 0, c.badParam("limit", "a number from 0 to "+strconv.Itoa(most))
	case n == 0:
		return most, nil
	}
	return int(n), nil
}
