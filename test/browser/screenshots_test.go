//go:build screenshots

// SHOTS="/monitor Admin@/admin @/signup" test/browser/shots DIR takes each address wide and narrow,
// in light and dark colours. It is seen by alice, or by the login before an @. Without SHOTS it takes every page.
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
	var samples []sample
	for shot := range strings.FieldsSeq(os.Getenv("SHOTS")) {
		login, address, ok := strings.Cut(shot, "@")
		if !ok {
			login, address = "alice", shot
		}
		samples = append(samples, sample{login: login, address: address})
	}
	if samples == nil {
		samples = crawlAll(t, s).documents()
	}
	b := browser.Start(t, s.URL)
	visit(b, samples, func(at sample) {
		name := filepath.Join(os.Getenv("SHOTS_DIR"), regexp.MustCompile(`\W+`).ReplaceAllString(at.address+"-"+at.login, "-"))
		for size, width := range map[string]int64{"wide": 1280, "narrow": 390} {
			for suffix, dark := range map[string]bool{".png": false, ".dark.png": true} {
				b.Look(width, dark)
				s.Check(os.WriteFile(name+"."+size+suffix, b.Screenshot(1600), 0o644))
			}
		}
	})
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
