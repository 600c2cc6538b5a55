// Package outbound is the HTTP client for addresses that users configure. It keeps them away
// from the server's own network, always verifies TLS, and gives up on a silent peer.
package outbound

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"sync"
	"syscall"
	"time"

	"golang.org/x/net/http/httpproxy"
)

// The limits on one request.
const (
	// DefaultSilence is how long a peer may send nothing.
	DefaultSilence = time.Minute
	// MaxRedirects is how many redirects are followed.
	MaxRedirects = 10

	maxHeaderBytes  = 64 << 10
	idleConnections = 16
)

// Options configure a Client. The zero value reaches public addresses only.
type Options struct {
	// Allowed opens internal addresses.
	Allowed []netip.Prefix
	// Silence defaults to DefaultSilence.
	Silence time.Duration
	// Proxy defaults to what HTTP_PROXY, HTTPS_PROXY and NO_PROXY say.
	Proxy func(*url.URL) (*url.URL, error)
	// RootCAs defaults to the host's certificate authorities.
	RootCAs *x509.CertPool
}

// Client makes guarded requests. It is safe for concurrent use.
type Client struct {
	options Options
	// guarded checks each address as it connects. open serves the operator's own mirrors and
	// proxies. They are two, so that no request can reuse a connection it could not have made.
	guarded, open *http.Transport
	// untrusting is a twin that is never told of mirrors.
	untrusting *Client

	mu      sync.RWMutex
	trusted []Trusted
}

// New returns a client.
func New(options Options) *Client {
	options.Silence = cmp.Or(options.Silence, DefaultSilence)
	if options.Proxy == nil {
		options.Proxy = httpproxy.FromEnvironment().ProxyFunc()
	}
	c := newClient(options)
	c.untrusting = newClient(options)
	return c
}

func newClient(options Options) *Client {
	c := &Client{options: options}
	c.guarded = c.transport(&net.Dialer{Control: c.checkDial})
	c.open = c.transport(&net.Dialer{})
	c.open.Proxy = func(req *http.Request) (*url.URL, error) { return c.proxyFor(req.URL) }
	return c
}

func (c *Client) transport(dialer *net.Dialer) *http.Transport {
	dialer.Timeout = c.options.Silence
	return &http.Transport{
		DialContext:            dialer.DialContext,
		TLSClientConfig:        &tls.Config{RootCAs: c.options.RootCAs},
		TLSHandshakeTimeout:    c.options.Silence,
		MaxResponseHeaderBytes: maxHeaderBytes,
		MaxIdleConnsPerHost:    idleConnections,
		IdleConnTimeout:        time.Minute,
		// Checksums are over the bytes as stored, and some servers label a .gz file as encoded.
		DisableCompression: true,
	}
}

func (c *Client) checkDial(_, address string, _ syscall.RawConn) error {
	peer, err := netip.ParseAddrPort(address)
	if err != nil {
		return err
	}
	return check(peer.Addr(), c.options.Allowed)
}

// StatusError is the error for an answer other than 200.
type StatusError struct {
	Code int
}

func (e *StatusError) Error() string {
	return fmt.Sprintf("HTTP %d %s", e.Code, http.StatusText(e.Code))
}

// IsNotFound reports whether err is a server's word that it has no such file.
func IsNotFound(err error) bool {
	status, ok := errors.AsType[*StatusError](err)
	return ok && (status.Code == http.StatusNotFound || status.Code == http.StatusGone)
}

// Get returns the body at address, whose size the caller must limit. Unless pin is the zero
// value, every server on the way must also show that certificate. Errors do not repeat the
// address.
func (c *Client) Get(ctx context.Context, address string, pin Pin) (io.ReadCloser, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, cause(err)
	}
	req.Header.Set("User-Agent", "Packhouse")
	client := http.Client{Transport: hop{c, pin}, CheckRedirect: checkRedirect}
	resp, err := client.Do(req)
	if err != nil {
		return nil, cause(err)
	}
	if resp.StatusCode != http.StatusOK {
		resp.Body.Close()
		return nil, &StatusError{resp.StatusCode}
	}
	return resp.Body, nil
}

func checkRedirect(req *http.Request, via []*http.Request) error {
	req.Header.Del("Referer")
	switch {
	case len(via) > MaxRedirects:
		return fmt.Errorf("more than %d redirects", MaxRedirects)
	case via[len(via)-1].URL.Scheme == "https" && req.URL.Scheme != "https":
		return errors.New("redirected from https to an address without TLS")
	}
	return nil
}

// cause strips the addresses from an error. They may hold a password, or a local port that
// would make each occurrence of one problem read differently.
func cause(err error) error {
	if e, ok := errors.AsType[*net.DNSError](err); ok {
		return fmt.Errorf("cannot resolve the name %s", e.Name)
	}
	if e, ok := errors.AsType[*net.OpError](err); ok {
		if e.Op == "proxyconnect" {
			return fmt.Errorf("proxy: %w", cause(e.Err))
		}
		return e.Err
	}
	if e, ok := errors.AsType[*url.Error](err); ok {
		return e.Err
	}
	return err
}
