package identity

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/packhouse-build/packhouse/internal/outage"
)

// servers are those of one directory.
type servers struct {
	o    LDAP
	urls []*url.URL
	tls  *tls.Config
	log  *slog.Logger
	// first is the one that answered last, so that a dead one does not delay each login.
	first atomic.Int64
}

func newServers(o LDAP, log *slog.Logger) (s *servers, err error) {
	s = &servers{o: o, log: log}
	for _, text := range o.URLs {
		u, err := url.Parse(strings.TrimSuffix(strings.TrimSpace(text), "/"))
		if err != nil || u.Scheme != "ldap" && u.Scheme != "ldaps" || u.Hostname() == "" || u.User != nil || u.Path+u.RawQuery != "" {
			return nil, errors.New("a server is written ldaps://HOST[:PORT] or ldap://HOST[:PORT], with nothing more")
		}
		s.urls = append(s.urls, u)
	}
	s.tls, err = trusting(o.CAFile)
	return s, err
}

// use calls fn with a connection to each server in turn, until it succeeds.
func (s *servers) use(ctx context.Context, fn func(*connection) error) error {
	var failures []error
	for i, first := 0, int(s.first.Load()); i < len(s.urls); i++ {
		n := (first + i) % len(s.urls)
		switch err := s.try(ctx, s.urls[n], fn); {
		case err == nil:
			if s.first.Store(int64(n)); failures != nil {
				s.log.Warn("another LDAP server has taken over", "server", s.urls[n].Host, "cause", errors.Join(failures...))
			}
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		default:
			failures = append(failures, fmt.Errorf("%s: %w", s.urls[n], err))
		}
	}
	return outage.New("directory_unavailable", "the LDAP directory is unavailable, so the password could not be checked", errors.Join(failures...))
}

func (s *servers) try(ctx context.Context, u *url.URL, fn func(*connection) error) error {
	port, secure := "389", s.tls.Clone()
	if secure.ServerName = u.Hostname(); u.Scheme == "ldaps" {
		port = "636"
	}
	raw, err := (&net.Dialer{Timeout: s.o.Timeout}).DialContext(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port)))
	if err != nil {
		return err
	}
	defer raw.Close()
	defer context.AfterFunc(ctx, func() { _ = raw.Close() })()
	c, stream := &connection{raw: raw, timeout: s.o.Timeout}, raw
	if c.allowTime(); u.Scheme == "ldaps" {
		wrapped := tls.Client(raw, secure)
		if err := wrapped.HandshakeContext(ctx); err != nil {
			return err
		}
		stream = wrapped
	}
	c.Conn = ldap.NewConn(stream, u.Scheme == "ldaps")
	c.Start()
	defer c.Close()
	if u.Scheme == "ldap" && !s.o.Plaintext {
		if err := c.StartTLS(secure); err != nil {
			return fmt.Errorf("StartTLS: %w", err)
		}
	}
	if s.o.BindDN != "" {
		if err := c.Bind(s.o.BindDN, s.o.Password); err != nil {
			return fmt.Errorf("bind as %s: %w", s.o.BindDN, err)
		}
	}
	return fn(c)
}

// connection has its deadlines on the socket, as the library's own leave out the handshakes.
type connection struct {
	*ldap.Conn
	raw     net.Conn
	timeout time.Duration
}

func (c *connection) allowTime() { _ = c.raw.SetDeadline(time.Now().Add(c.timeout)) }

// search also reports whether there are more than limit entries. A base that does not exist is an
// error: a mistake in it must not look as if everybody had left.
func (c *connection) search(base, filter string, limit int, attributes ...string) (entries []*ldap.Entry, more bool, err error) {
	c.allowTime()
	attributes = slices.DeleteFunc(attributes, func(name string) bool { return name == "" })
	result, err := c.Search(ldap.NewSearchRequest(base, ldap.ScopeWholeSubtree, ldap.NeverDerefAliases, limit+1, 0, false, filter, attributes, nil))
	switch {
	case ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded):
		return nil, true, nil
	case err != nil:
		return nil, false, fmt.Errorf("search %s: %w", base, err)
	}
	return result.Entries, len(result.Entries) > limit, nil
}
