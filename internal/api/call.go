package api

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// call is one request on its way through a handler. Never parse its body as a form: clients
// label raw bodies so.
type call struct {
	ctx context.Context
	r   *http.Request
	// w can be flushed through http.NewResponseController.
	w *edge.Writer
	// actor is anonymous only on a route that allows it.
	actor account.User
	query url.Values
	// body is the request's body. Its errors, such as being cut short or too long, are faults.
	body *requestBody
}

func newCall(w http.ResponseWriter, r *http.Request) *call {
	return &call{ctx: r.Context(), r: r, w: &edge.Writer{ResponseWriter: w}, body: newBody(w, r)}
}

// path returns what stands for {name} in the route's pattern.
func (c *call) path(name string) string { return c.r.PathValue(name) }

// param returns a query parameter, or "". Read a repeated one from c.query.
func (c *call) param(name string) string { return c.query.Get(name) }

// flag reports whether a parameter is there, and is neither 0 nor false. It needs no value.
func (c *call) flag(name string) bool {
	return c.query.Has(name) && c.param(name) != "0" && c.param(name) != "false"
}

// number returns an integer parameter, or fallback if there is none.
func (c *call) number(name string, fallback int64) (int64, error) {
	if !c.query.Has(name) {
		return fallback, nil
	}
	n, err := strconv.ParseInt(c.param(name), 10, 64)
	if err != nil {
		return 0, c.badParam(name, "an integer")
	}
	return n, nil
}

// badParam refuses the value of a parameter. want completes "must be".
func (c *call) badParam(name, want string) error {
	return fault.Invalid("invalid_parameter", "the parameter %s must be %s, not %.60q", name, want, c.param(name))
}

// readBody returns the whole body.
func (c *call) readBody() ([]byte, error) { return io.ReadAll(c.body) }

// readXML decodes the body with obsxml.Decode.
func (c *call) readXML(v any) error {
	data, err := c.readBody()
	if err != nil {
		return err
	}
	return obsxml.Decode(data, v)
}

// readJSON decodes the body.
func (c *call) readJSON(v any) error {
	data, err := c.readBody()
	if err != nil {
		return err
	}
	if err := json.Unmarshal(bytes.TrimPrefix(data, []byte("\uFEFF")), v); err != nil {
		return fault.Invalid("invalid_json", "the body is not the JSON expected: %w", err)
	}
	return nil
}
