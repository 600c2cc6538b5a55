package edge

import (
	"context"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/edge/gate"
	"github.com/packhouse-build/packhouse/internal/metrics"
	"github.com/packhouse-build/packhouse/internal/quota"
)

// GuardServices limit and watch what callers use.
type GuardServices struct {
	Quotas  *quota.Service
	Monitor Monitor
}

// Monitor tells how the server is doing.
type Monitor interface {
	// Ready returns an outage unless the database and the store answer.
	Ready(ctx context.Context) error
	// WriteMetrics writes them if actor, or anybody at that address, may read them.
	WriteMetrics(ctx context.Context, actor account.User, from netip.Addr, w io.Writer) error
}

var (
	requestCount = metrics.NewCounter("packhouse_http_requests_total", "Requests that have ended.", "route", "status")
	requestTime  = metrics.NewHistogram("packhouse_http_request_duration_seconds", "Time until an answer begins, except for long polls and streams.", metrics.Quick, "route")
	sentBytes    = metrics.NewCounter("packhouse_http_sent_bytes_total", "Bytes in the bodies of answers.").With()
)

// Guard gives each request an ID and a gate.Visit, and accounts for it afterwards.
func (s *Services) Guard(limits gate.Limits, next http.Handler) http.Handler {
	g := gate.New(limits)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		id, from := s.requestID(r), gate.Caller{Address: s.ClientAddress(r), Credentials: r.Header.Get("Authorization")}
		if from.Credentials == "" {
			if cookie, err := r.Cookie(SessionCookie); err == nil {
				from.Credentials = cookie.Value
			}
		}
		ctx := audit.WithOrigin(r.Context(), audit.Origin{Address: from.Address.String(), Request: id})
		v, w, r := g.Begin(ctx, w, r, id, from)
		defer func() {
			v.End()
			s.account(v, r)
		}()
		next.ServeHTTP(w, r)
	})
}

var proxyID = regexp.MustCompile(`^[A-Za-z0-9._-]{8,64}$`)

// requestID keeps the one that a trusted proxy has given, so that both logs can be joined.
func (s *Services) requestID(r *http.Request) string {
	if id := r.Header.Get(gate.IDHeader); id != "" && proxyID.MatchString(id) && s.viaProxy(r) {
		return id
	}
	return strconv.FormatUint(rand.Uint64()|1<<63, 16)
}

func (s *Services) viaProxy(r *http.Request) bool {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	return slices.ContainsFunc(s.Proxies, func(p netip.Prefix) bool { return p.Contains(peer.Addr().Unmap()) })
}

// CertainAddress is ClientAddress, or the zero value if the request was passed on by a proxy
// that is not trusted, whose own address would then stand for everybody's.
func (s *Services) CertainAddress(r *http.Request) netip.Addr {
	forwarded := r.Header.Get("X-Forwarded-For") != ""
	if s.viaProxy(r) != forwarded || !forwarded && r.Header.Get("Forwarded") != "" {
		return netip.Addr{}
	}
	return s.ClientAddress(r)
}

// ClassOf returns the gate's class for a user, who may be anonymous.
func ClassOf(actor account.User) gate.Class {
	switch {
	case actor.Anonymous():
		return gate.Anonymous
	case actor.Admin:
		return gate.Admin
	}
	return gate.User
}

func (s *Services) account(v *gate.Visit, r *http.Request) {
	route := v.Route
	if route == "" {
		route = "other"
	}
	requestCount.With(route, strconv.Itoa(v.Status)).Inc()
	sentBytes.AddInt64(v.Sent)
	if !v.Lingered {
		requestTime.With(route).Update(v.Took.Seconds())
	}
	if s.Log.Enabled(r.Context(), slog.LevelDebug) {
		s.logRequest(slog.LevelDebug, "request", r, v.Login, "status", v.Status, "bytes", v.Sent, "took", v.Took.Round(time.Microsecond))
	}
}

// logRequest leaves out what may hold a secret: the query, and a path that no route has or
// whose route says so.
func (s *Services) logRequest(level slog.Level, message string, r *http.Request, login string, more ...any) {
	v, path := gate.Of(r.Context()), r.URL.Path
	if v.Route == "" || strings.Contains(v.Route, "{secret}") {
		path = ""
	}
	about := []any{"request", v.ID, "route", v.Route, "path", path, "user", login, "address", s.ClientAddress(r).String()}
	s.Log.Log(r.Context(), level, message, append(about, more...)...)
}
