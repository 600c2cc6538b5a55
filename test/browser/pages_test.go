package browser_test

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/browser"
	"github.com/packhouse-build/packhouse/internal/fixture/showcase"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

func TestEveryPage(t *testing.T) {
	s := showcase.Open(t, markup)
	all := crawlAll(t, s)

	t.Run("chromium", func(t *testing.T) {
		b := browser.Start(t, s.URL)
		dark := false
		visit(b, all.documents(), func(sample) {
			// All pages share their colours, so each takes one of the two.
			dark = !dark
			b.Look(390, dark)
			b.Eval(`document.querySelectorAll("main details:not(.menu)").forEach((d) => (d.open = true))`, nil)
			b.Audit()
		})
	})

	t.Run("forms", func(t *testing.T) {
		if tried := (&crawler{webtest.Visit(t, s, "Admin"), t, "Admin", all}).tryForms(); tried < 30 {
			t.Errorf("only %d forms were found", tried)
		}
	})
}

// documents returns the samples that are whole pages, by login.
func (p *pages) documents() []sample {
	samples := slices.SortedFunc(maps.Values(p.samples), func(a, b sample) int { return cmp.Or(cmp.Compare(a.login, b.login), cmp.Compare(a.address, b.address)) })
	return slices.DeleteFunc(samples, func(s sample) bool { return !isPage(s.page) || !strings.HasPrefix(s.page.HTML, "<!doctype") })
}

// visit opens each sample as its user.
func visit(b *browser.Browser, samples []sample, look func(sample)) {
	current := ""
	for _, s := range samples {
		if s.login != current {
			b.LogIn(s.login, site.Password(s.login))
			current = s.login
		}
		b.Open(s.address)
		look(s)
	}
}
