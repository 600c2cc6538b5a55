package distro

import (
	"cmp"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/outbound"
)

// archive tells a distribution's main archive from the other sources that apt may have.
type archive struct {
	// keyring starts the name of the file that holds its keys.
	keyring string
	// directory is the usual last part of its address.
	directory string
	suites    []string
}

var (
	debianArchive = &archive{"debian-archive", "debian", []string{
		"buster", "bullseye", "bookworm", "trixie", "forky", "duke", "sid", "oldstable", "stable", "testing", "unstable",
	}}
	ubuntuArchive = &archive{"ubuntu-archive", "ubuntu", []string{"focal", "jammy", "noble", "plucky", "questing", "resolute"}}
)

var errNoMirror = errors.New("apt's configuration on this host names no mirror of the distribution")

// AptMirror returns the Debian mirror of the host's apt configuration, with the credentials
// and the proxy that apt would use for it.
func AptMirror() (outbound.Trusted, error) { return aptMirror(os.DirFS("/"), debianArchive) }

func aptMirror(host fs.FS, a *archive) (outbound.Trusted, error) {
	var (
		best      *url.URL
		bestScore int
	)
	for _, source := range aptSources(host) {
		for _, address := range source.addresses(host) {
			if score := a.score(source, address); score > bestScore {
				best, bestScore = address, score
			}
		}
	}
	if best == nil {
		return outbound.Trusted{}, errNoMirror
	}
	if best.User == nil {
		best.User = aptLogin(host, best)
	}
	return withAptProxy(host, best)
}

// score is 0 for a source that is not a, and higher for more evidence that it is. Vendors name
// their suites after the distribution's, so the suite alone proves little.
func (a *archive) score(s aptSource, address *url.URL) int {
	named := path.Base(address.Path) == a.directory
	ownKey := strings.HasPrefix(path.Base(s.signedBy), a.keyring)
	suite := slices.ContainsFunc(s.suites, func(name string) bool { return slices.Contains(a.suites, name) })
	switch {
	case !suite || !slices.Contains(s.components, "main") || s.signedBy != "" && !ownKey:
		return 0
	case ownKey:
		return 3
	case named:
		return 2
	case s.signedBy == "" && slices.Equal(s.suites, []string{"stable"}):
		return 0
	}
	return 1
}

// aptSource is one "deb" entry of apt's sources.
type aptSource struct {
	uris, suites, components []string
	signedBy                 string
}

// addresses returns the source's HTTP addresses, also those that it names through a list.
func (s aptSource) addresses(host fs.FS) []*url.URL {
	var found []*url.URL
	for _, uri := range s.uris {
		candidates := []string{uri}
		if file, ok := strings.CutPrefix(uri, "mirror+file:"); ok {
			candidates = strings.Fields(readAll(host, strings.TrimLeft(file, "/")))
		}
		for _, candidate := range candidates {
			if u, err := parseMirror(candidate); err == nil {
				found = append(found, u)
			}
		}
	}
	return found
}

func aptSources(host fs.FS) []aptSource {
	var sources []aptSource
	for line := range strings.Lines(readAll(host, "etc/apt/sources.list", "etc/apt/sources.list.d/*.list")) {
		if m := oneLineSource.FindStringSubmatch(line); m != nil {
			s := aptSource{uris: m[2:3], suites: m[3:4], components: strings.Fields(m[4])}
			if _, after, ok := strings.Cut(m[1], "signed-by="); ok {
				s.signedBy, _, _ = strings.Cut(after, " ")
			}
			sources = append(sources, s)
		}
	}
	files, _ := fs.Glob(host, "etc/apt/sources.list.d/*.sources")
	for _, file := range files {
		for stanza, err := range deb.Stanzas(strings.NewReader(readAll(host, file))) {
			if err != nil {
				break // apt reports it; the other files may still name the mirror
			}
			list := func(field string) []string { return strings.Fields(stanza.Get(field)) }
			if slices.Contains(list("Types"), "deb") && !slices.Contains([]string{"no", "false"}, strings.ToLower(stanza.Get("Enabled"))) {
				sources = append(sources, aptSource{list("URIs"), list("Suites"), list("Components"), stanza.Get("Signed-By")})
			}
		}
	}
	return sources
}

var oneLineSource = regexp.MustCompile(`^\s*deb\s+(?:\[([^]]*)]\s*)?(\S+)\s+(\S+)([^#]*)`)

// readAll joins the files that match. Like apt, it passes over those that it may not read.
func readAll(host fs.FS, patterns ...string) string {
	var text strings.Builder
	for _, pattern := range patterns {
		files, _ := fs.Glob(host, pattern)
		for _, file := range files {
			if data, err := fs.ReadFile(host, file); err == nil {
				text.WriteString(strings.TrimPrefix(string(data), "\uFEFF") + "\n")
			}
		}
	}
	return text.String()
}

// aptLogin returns the first entry of apt's netrc files that is for u.
func aptLogin(host fs.FS, u *url.URL) *url.Userinfo {
	var entries []map[string]string
	words := strings.Fields(commentLine.ReplaceAllString(readAll(host, "etc/apt/auth.conf", "etc/apt/auth.conf.d/*.conf"), ""))
	for ; len(words) >= 2; words = words[2:] {
		if words[0] == "machine" {
			entries = append(entries, map[string]string{})
		}
		if len(entries) > 0 {
			entries[len(entries)-1][words[0]] = words[1]
		}
	}
	for _, entry := range entries {
		machine := entry["machine"]
		if !strings.Contains(machine, "://") {
			machine = "https://" + machine // apt sends no password in the clear unless told to
		}
		m, err := url.Parse(machine)
		if err == nil && m.Scheme == u.Scheme && m.Hostname() == u.Hostname() &&
			cmp.Or(m.Port(), u.Port()) == u.Port() && strings.HasPrefix(u.Path+"/", m.Path) {
			return url.UserPassword(entry["login"], entry["password"])
		}
	}
	return nil
}

var commentLine = regexp.MustCompile(`(?m)^\s*#.*$`)
