package api

import (
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net/http"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/edge/gate"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

const (
	xmlType  = "application/xml; charset=utf-8"
	jsonType = "application/json"
	textType = "text/plain; charset=utf-8"
)

// send answers with a whole body. A client that has gone is no error.
func (c *call) send(status int, contentType string, body []byte) error {
	c.w.Header().Set("Content-Type", contentType)
	c.w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	c.w.WriteHeader(status)
	_, _ = c.w.Write(body)
	return nil
}

// xml answers with v as obsxml.Encode writes it.
func (c *call) xml(v any) error {
	body, err := obsxml.Encode(v)
	if err != nil {
		return err
	}
	return c.send(http.StatusOK, xmlType, body)
}

// json answers with v.
func (c *call) json(v any) error {
	body, err := json.Marshal(v)
	if err != nil {
		return err
	}
	return c.send(http.StatusOK, jsonType, append(body, '\n'))
}

// text answers with plain text.
func (c *call) text(body []byte) error { return c.send(http.StatusOK, textType, body) }

// done answers with OBS's "Ok" if err is nil, and otherwise returns err.
func (c *call) done(err error) error {
	if err != nil {
		return err
	}
	return c.xml(obsxml.Status{Code: "ok", Summary: "Ok"})
}

// download answers with a user's file, which no browser will display. It heeds Range, and
// etag, which must change with the content.
func (c *call) download(name, etag string, content io.ReadSeeker) error {
	h := c.w.Header()
	h.Set("Content-Type", "application/octet-stream")
	h.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	h.Set("ETag", strconv.Quote(etag))
	edge.ServeFile(c.w, c.r, content)
	return nil
}

// fail answers with an error. What the server's own errors say goes only to the log.
func (s *server) fail(c *call, err error) {
	var (
		status        int
		code, message string
	)
	if t := s.Trouble(c.w, c.r, c.actor.Login, err); t != nil {
		status, code, message = t.Status, t.Code, t.Message
	} else if refusal, ok := errors.AsType[*fault.Error](err); ok {
		status, code, message = edge.Status(refusal.Kind), refusal.Code, refusal.Error()
	}
	if c.w.Started() {
		// Only a broken connection tells the client that what it got is not all.
		panic(http.ErrAbortHandler)
	}
	gate.Of(c.ctx).Rest()
	h := c.w.Header()
	if _, refused := errors.AsType[*gate.Refusal](err); refused && c.actor.Anonymous() && c.r.ContentLength != 0 {
		h.Set("Connection", "close") // A flood's bodies are not worth reading.
	} else {
		c.body.drain()
	}
	if status == http.StatusUnauthorized && h.Get("WWW-Authenticate") == "" {
		s.challenge(h)
	}
	if strings.HasPrefix(strings.TrimLeft(c.r.URL.Path, "/"), "packhouse/") {
		body, _ := json.Marshal(map[string]string{"code": code, "message": message})
		_ = c.send(status, jsonType, append(body, '\n'))
		return
	}
	if status == http.StatusConflict || status == http.StatusRequestEntityTooLarge {
		status = http.StatusBadRequest // osc shows the summary of no other.
	}
	h.Set("X-Opensuse-Errorcode", code)
	body, _ := obsxml.Encode(obsxml.Status{Code: code, Summary: message})
	_ = c.send(status, xmlType, body)
}
