package production_test

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/api"
	"github.com/packhouse-build/packhouse/internal/edge/gate"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/server"
)

func TestLogsAndMetrics(t *testing.T) {
	t.Parallel()
	s := site.Open(t, server.Options{GuardOptions: server.GuardOptions{MetricsFrom: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}}})
	site.WantAll(t, s.Get("", "/metrics"), "process_resident_memory_bytes ", "packhouse_disk_free_bytes ", `packhouse_dependency_up{dependency="store"} 1`)
	// A proxy on the same machine would otherwise open them to all.
	for _, header := range []string{"X-Forwarded-For", "Forwarded"} {
		r := s.Request("", "GET /metrics", "")
		r.Header.Set(header, "127.0.0.1")
		if a := s.Send(r); a.Status != http.StatusUnauthorized {
			t.Errorf("with %s: status %d", header, a.Status)
		}
	}

	var log bytes.Buffer
	services := s.Services
	services.Log = slog.New(slog.NewJSONHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	handler := services.Guard(gate.Limits{}, api.New(services))
	for line, path := range map[string]string{
		"GET /source/home:alice?token=hush": "/source/home:alice", "GET /user/rss_notifications/hush": "", "GET /user/rss_notification/hush": "",
	} {
		log.Reset()
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, s.Request("alice", line, ""))
		var entry struct {
			Request, Path string
			Status        int
		}
		if s.Check(json.Unmarshal(log.Bytes(), &entry)); entry.Request != w.Header().Get("X-Request-Id") || entry.Path != path || entry.Status != w.Code {
			t.Errorf("%s is answered with %d %v, and logged as %s", line, w.Code, w.Header(), &log)
		}
		site.WantNone(t, log.String(), "hush", strings.TrimPrefix(site.Password("alice"), "alice"))
	}
}
