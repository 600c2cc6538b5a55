package main

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"net"
	"net/url"
	"strings"

	"github.com/packhouse-build/packhouse/internal/server"
)

// openListener also returns the address to show to users.
func (f *serveFlags) openListener() (net.Listener, string, error) {
	var secure *tls.Config
	if f.tlsCert != "" {
		var err error
		if secure, err = server.TLSConfig(f.tlsCert, f.tlsKey, f.Log); err != nil {
			return nil, "", fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
	}
	listener, err := net.Listen("tcp", f.listen)
	if err != nil {
		return nil, "", fmt.Errorf("%w; choose another address with --listen", err)
	}
	address := listener.Addr().(*net.TCPAddr)
	shown := url.URL{Scheme: "http", Host: address.String()}
	if address.IP.IsUnspecified() {
		shown.Host = fmt.Sprintf("localhost:%d", address.Port)
	}
	if secure != nil {
		shown.Scheme, listener = "https", tls.NewListener(listener, secure)
	}
	return listener, cmp.Or(strings.TrimRight(f.URL, "/"), shown.String()), nil
}
