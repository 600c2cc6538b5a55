package e2e

import (
	"context"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"sync/atomic"
	"testing"
)

// balancer gives each request to the next server that takes a connection. It keeps no client
// with one server, and repeats no request.
type balancer struct {
	*httptest.Server
	// deaf makes it pass requests on, and cut the connections in place of answering.
	deaf atomic.Bool
}

func newBalancer(t *testing.T, servers ...string) *balancer {
	b := &balancer{}
	var turn atomic.Int64
	dial := func(ctx context.Context, network, _ string) (conn net.Conn, err error) {
		first := int(turn.Add(1))
		for i := range servers {
			if conn, err = (&net.Dialer{}).DialContext(ctx, network, servers[(first+i)%len(servers)]); err == nil {
				break
			}
		}
		return conn, err
	}
	errDeaf := errors.New("deaf")
	b.Server = httptest.NewServer(&httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host = "http", "cluster"
			r.SetXForwarded()
		},
		Transport:     &http.Transport{DialContext: dial, DisableKeepAlives: true, DisableCompression: true},
		FlushInterval: -1,
		ErrorLog:      log.New(io.Discard, "", 0),
		ModifyResponse: func(*http.Response) error {
			if b.deaf.Load() {
				return errDeaf
			}
			return nil
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) {
			if errors.Is(err, errDeaf) {
				panic(http.ErrAbortHandler)
			}
			w.WriteHeader(http.StatusBadGateway)
		},
	})
	t.Cleanup(func() { b.CloseClientConnections(); b.Close() })
	return b
}
