//go:build screenshots

// SHOTS="/monitor Admin@/admin @/signup" test/browser/shots DIR takes each address wide in light
// colours and narrow in dark ones, and audits it. It is seen by alice, or by the login before an @.
package browser_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/browser"
	"github.com/packhouse-build/packhouse/internal/fixture/showcase"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

func TestScreenshots(t *testing.T) {
	s := showcase.Open(t, "")
	b := browser.Start(t, s.URL)
	current := ""
	for shot := range strings.FieldsSeq(os.Getenv("SHOTS")) {
		login, address, ok := strings.Cut(shot, "@")
		if !ok {
			login, address = "alice", shot
		}
		if login != current {
			b.LogIn(login, site.Password(login))
			current = login
		}
		name := filepath.Join(os.Getenv("SHOTS_DIR"), regexp.MustCompile(`\W+`).ReplaceAllString(login+address, "-"))
		b.Look(1280, false)
		b.Open(address)
		s.Check(os.WriteFile(name+".wide.png", b.Screenshot(1600), 0o644))
		b.Look(390, true)
		s.Check(os.WriteFile(name+".narrow.png", b.Screenshot(1600), 0o644))
		b.Audit()
	}
}

func TestDocsPictures(t *testing.T) {
	s := showcase.Open(t, "")
	b := browser.Start(t, s.URL)
	b.LogIn("alice", site.Password("alice"))
	for name, address := range map[string]string{
		"project": "/project/show/orchard", "log": "/package/live_build_log/orchard/pear/standard/x86_64", "request": "/request/show/1/changes",
	} {
		b.Look(1100, name == "log")
		b.Open(address)
		b.Audit()
		s.Check(os.WriteFile(filepath.Join("..", "..", "docs", "pictures", name+".png"), b.Screenshot(680), 0o644))
	}
}
