package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/browser"
	"github.com/packhouse-build/packhouse/internal/fixture/debian"
)

var started = []string{"building", "finished", "succeeded", "failed", "broken", "unresolvable"}

// testBrowser is a packager's first two days, with nothing but Chromium.
func (s *scene) testBrowser(t *testing.T) {
	const password, home = "a long secret", "home:web_owner"
	b := browser.Start(t, s.url)
	signUp := func(login string) {
		b.LogIn("", "")
		b.Open("/")
		b.Click("Sign up")
		b.Fill("login", login, "password", password, "password_again", password)
		b.Click("Sign up")
		b.Await("This is your home project")
	}

	signUp("web_owner")
	b.Click("Repositories")
	b.Click("Add Debian 12")
	b.Click("Overview")
	b.Click("New package")
	b.Fill("name", "welcome")
	b.Click("Create package")
	dir, paths := t.TempDir(), []string{}
	sources := loose("welcome", "make", "dash", "@echo Half way; sleep 3\n\t"+welcomeScript+"debian/tmp/usr/bin/welcome")
	for name, content := range sources {
		paths = append(paths, filepath.Join(dir, name))
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	b.Attach(paths...)
	b.Click("Upload")
	s.watch(t, home, func(r result) bool { return len(r.Statuses) == 1 && slices.Contains(started, r.Statuses[0].Code) })
	b.Open("/package/live_build_log/" + home + "/welcome/Debian_12/x86_64")
	b.Await("Half way")
	b.Await("dpkg-deb: building package")
	b.Await("succeeded")
	b.Audit()

	system := debian.NewOverlay(t, debian.Root(t, "apt"))
	install := func() string {
		s.settle(t, home)
		b.Open("/package/show/" + home + "/welcome")
		b.Click("Install")
		var lines string
		b.Eval(`document.querySelector("[data-manager=apt] pre").textContent`, &lines)
		system.Run("sh", "-ec", lines)
		return system.Run("welcome")
	}
	wantAll(t, install(), "Hello, stranger.")

	signUp("web_guest")
	b.Open("/package/show/" + home + "/welcome")
	b.Click("Branch")
	b.Click("Branch")
	b.Click("debian.rules")
	b.Click("Edit")
	b.Fill("content", strings.NewReplacer("stranger", "friend", "sleep 3", "true").Replace(sources["debian.rules"]), "comment", "Be friendly")
	b.Click("Commit")
	b.Click("Overview")
	b.Click("Submit")
	b.Await("Hello, friend")
	b.Fill("description", "A warmer welcome")
	b.Click("Create request")
	b.Press("Ask for a review")
	b.Fill("name", "web_owner")
	b.Click("Add review")
	s.settle(t, "home:web_guest:branches:"+home)
	b.Await("succeeded")

	b.LogIn("web_owner", password)
	b.Click("My work")
	b.Click("Submit welcome to " + home)
	b.Click("Accept review")
	b.Audit()
	b.Click("Accept request")
	b.Await("accepted")
	wantAll(t, install(), "Hello, friend.")
}
