package api

import (
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/distro"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/outbound"
)

func TestDistributions(t *testing.T) {
	s := newSourceServer(t, "")
	s.Distros = distro.New(distro.Options{Projects: s.Projects, Client: outbound.New(outbound.Options{})})
	s.Server = httptest.NewServer(New(s.Services))
	t.Cleanup(s.Close)
	if body := s.must("", "GET /public/distributions", ""); strings.Contains(body, "<distribution ") {
		t.Errorf("with nothing set up: %s", body)
	}

	d, err := distro.Parse("debian:12=" + s.URL)
	if err == nil {
		err = s.Distros.SetUp(t.Context(), d)
	}
	if err != nil {
		t.Fatal(err)
	}
	wantAll(t, s.must("", "GET /public/distributions", ""), `<distribution vendor="Debian" version="12">`, "<architecture>")
	osc.Each(t, func(t *testing.T, v osc.Version) {
		// The versions order their columns differently.
		words := strings.Fields(v.Login(t, s.URL, "alice", "alice"+testSecret).Run("dists"))
		wantAll(t, strings.Join(words, " "), "Debian 12 Debian:12 ", " standard", " Debian_12 ", "Debian 12 (RPM) Debian:12 ", " rpm", " Debian_12_rpm")
	})
}
