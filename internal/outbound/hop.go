package outbound

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"
)

// hop makes one request of a chain of redirects, so that each is judged by its own address.
type hop struct {
	client *Client
	pin    Pin
}

func (h hop) RoundTrip(req *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(req.Context())
	limit := h.client.options.Silence
	body := &watchedBody{ctx: ctx, cancel: cancel, limit: limit}
	body.timer = time.AfterFunc(limit, func() { cancel(fmt.Errorf("silent for %s", limit)) })
	defer body.timer.Stop()

	resp, err := h.send(req.Clone(ctx))
	if err != nil {
		defer cancel(nil)
		return nil, body.explain(err)
	}
	body.body, resp.Body = resp.Body, body
	if err := h.pin.check(resp.TLS); err != nil {
		body.Close()
		return nil, err
	}
	return resp, nil
}

func (h hop) send(req *http.Request) (*http.Response, error) {
	c := h.client
	if mirror, ok := c.trustedFor(req.URL); ok {
		if user := mirror.URL.User; user != nil {
			password, _ := user.Password()
			req.SetBasicAuth(user.Username(), password)
		}
		return c.open.RoundTrip(req)
	}
	if err := checkName(req.URL.Hostname()); err != nil {
		return nil, err
	}
	proxy, err := c.proxyFor(req.URL)
	if err != nil {
		return nil, err
	}
	if proxy == nil {
		return c.guarded.RoundTrip(req)
	}
	// The proxy makes the connection, so every address that it could choose must pass.
	addrs, err := net.DefaultResolver.LookupNetIP(req.Context(), "ip", req.URL.Hostname())
	if err != nil {
		return nil, err
	}
	for _, addr := range addrs {
		if err := check(addr, c.options.Allowed); err != nil {
			return nil, err
		}
	}
	return c.open.RoundTrip(req)
}

// watchedBody ends a request when one read takes too long. A slow caller does not count.
type watchedBody struct {
	body   io.ReadCloser
	ctx    context.Context
	cancel context.CancelCauseFunc
	timer  *time.Timer
	limit  time.Duration
}

func (b *watchedBody) Read(p []byte) (int, error) {
	b.timer.Reset(b.limit)
	n, err := b.body.Read(p)
	b.timer.Stop()
	if err != nil && !errors.Is(err, io.EOF) {
		err = cause(b.explain(err))
	}
	return n, err
}

func (b *watchedBody) Close() error {
	defer b.cancel(nil)
	return b.body.Close()
}

func (b *watchedBody) explain(err error) error {
	if b.ctx.Err() != nil {
		return context.Cause(b.ctx)
	}
	return err
}
