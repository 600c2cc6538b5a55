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
		samples := slices.SortedFunc(maps.Values(all.samples), func(a, b sample) int { return cmp.Or(cmp.Compare(a.login, b.login), cmp.Compare(a.address, b.address)) })
		current := ""
		for i, sample := range samples {
			if !isPage(sample.page) || !strings.HasPrefix(sample.page.HTML, "<!doctype") {
				continue
			}
			if sample.login != current {
				b.LogIn(sample.login, site.Password(sample.login))
				current = sample.login
			}
			// All pages share their colours, so each takes one of the two.
			b.Look(390, i%2 == 0)
			b.Open(sample.address)
			b.Eval(`document.querySelectorAll("main details:not(.menu)").forEach((d) => (d.open = true))`, nil)
			b.Audit()
		}
	})

	t.Run("forms", func(t *testing.T) {
		if tried := (&crawler{webtest.Visit(t, s, "Admin"), t, "Admin", all}).tryForms(); tried < 30 {
			t.Errorf("only %d forms were found", tried)
		}
	})
}
