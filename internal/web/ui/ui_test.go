package ui

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/edge"
)

func TestMarkdown(t *testing.T) {
	for source, want := range map[string]string{
		"a <b onclick=x>b</b>":          "a &lt;b onclick=x&gt;b&lt;/b&gt;",
		"<script>\nx\n</script>":        "&lt;script&gt;",
		"[a](javascript:alert(1))":      "<p>a</p>",
		"![a](https://example.org/p)":   `<a href="https://example.org/p" rel="nofollow noreferrer">a</a>`,
		"# Title":                       "<h3>Title</h3>",
		"see https://example.org\nnext": "</a><br>",
		strings.Repeat("> ", 50) + "<":  "&gt; &lt;</div>",
		strings.Repeat("|a", 900) + "\n" + strings.Repeat("|-", 900) + strings.Repeat("\nb", 900): `class="prose plain"`,
		strings.Repeat("[", 5000): `class="prose plain"`,
	} {
		if got := string(Markdown(source)); !strings.Contains(got, want) {
			t.Errorf("%.40q gives %.200s, want %s", source, got, want)
		}
	}
}

func TestText(t *testing.T) {
	for got, want := range map[string]string{
		URL("/a", "b/c?", 1): "/a/b%2Fc%3F/1",
		Query("/a?x=1&y=2", "x", 0, "z", true, "w", "a&b"):      "/a?w=a%26b&y=2&z=1",
		Bytes(1536) + Bytes(20<<20) + Bytes(7):                  "1.5 KiB20 MiB7 B",
		Span(3725*time.Second) + Span(61*time.Second):           "1 h 2 min1 min 1 s",
		Count(1_002_003, "fig", "figs"):                         "1,002,003 figs",
		Sentence("the end") + Sentence("bob may not"):           "The end.bob may not.",
		Shorten(3, "äöüß"):                                      "äö…",
		Local("/a/..//example.org", "x") + Local("/a?b=//", ""): "x/a?b=//",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestCrawlersKeepNobodyElseWaiting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGates()
		enter := func(login, address string, kind Kind) (func(), error) {
			r := httptest.NewRequest(http.MethodGet, "/", nil)
			r.RemoteAddr = address
			return g.enter(&Call{Services: &edge.Services{}, R: r, Actor: account.User{Login: login}, route: &Route{Kind: kind}})
		}
		release, refused := make(chan struct{}), make(chan time.Time, 2*MaxPending)
		began := time.Now()
		for i := range 2 * MaxPending {
			go func() {
				if leave, err := enter("", "[2001:db8::"+string(rune('a'+i%6))+"]:1", Heavy); err != nil {
					refused <- time.Now()
				} else {
					<-release
					leave()
				}
			}()
		}
		if synctest.Wait(); len(refused) != MaxPending {
			t.Errorf("%d pages of one network were refused at once, want %d", len(refused), MaxPending)
		}
		for login, kind := range map[string]Kind{"": Ordinary, "alice": Heavy} {
			leave, err := enter(login, "192.0.2.1:1", kind)
			if err != nil || time.Since(began) > 0 {
				t.Fatalf("%q had to wait: %v", login, err)
			}
			leave()
		}
		time.Sleep(MaxWait + time.Second)
		if turns := cap(g.queues[lane{true, true}].turns); len(refused) != max(MaxPending, 2*MaxPending-turns) {
			t.Errorf("%d were refused in the end, with %d turns", len(refused), turns)
		}
		close(release)
	})
}
