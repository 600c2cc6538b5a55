// Package distro sets up the base projects of well-known distributions from short presets.
package distro

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/outbound"
)

// Distro is a preset with the mirror to get it from.
type Distro struct {
	preset *preset
	mirror outbound.Trusted
	// given says that the operator named the mirror, and it is no default.
	given bool
}

// Names lists the presets, as NAME:VERSION.
func Names() []string {
	names := make([]string, len(presets))
	for i, p := range presets {
		names[i] = p.name
	}
	return names
}

// Parse reads NAME:VERSION[=MIRROR]. Debian's and Ubuntu's mirror defaults to the one in the
// host's apt configuration.
func Parse(text string) (Distro, error) { return parse(os.DirFS("/"), text) }

func parse(host fs.FS, text string) (Distro, error) {
	name, address, given := strings.Cut(text, "=")
	i := slices.Index(Names(), strings.ToLower(name))
	if i < 0 {
		return Distro{}, fmt.Errorf("unknown distribution %q: choose from %s", name, strings.Join(Names(), ", "))
	}
	d := Distro{preset: presets[i], given: given}
	var err error
	switch {
	case given:
		d.mirror.URL, err = parseMirror(address)
	case d.preset.archive != nil:
		d.mirror, err = aptMirror(host, d.preset.archive)
	default:
		err = errors.New("it has no default mirror")
	}
	if err == nil && len(d.preset.key.fingerprints) == 0 && !protected(d.mirror.URL) {
		err = errors.New("its index is not signed, so its mirror must be https or on loopback")
	}
	if err != nil {
		top, _, _ := strings.Cut(d.preset.parts[0].path, "/")
		if d.preset.repoType == "deb" {
			top = "dists"
		}
		return Distro{}, fmt.Errorf("%s: %w; name one with --distro %[1]s=https://HOST/PATH, where PATH holds the directory %[3]s", d, err, top)
	}
	return d, nil
}

func parseMirror(address string) (*url.URL, error) {
	u, err := url.Parse(strings.TrimRight(address, "/"))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.RawQuery != "" || u.Fragment != "" {
		return nil, errors.New("the mirror is not an http or https address without a query")
	}
	return u, nil
}

// protected reports whether nobody can come between this host and u.
func protected(u *url.URL) bool {
	addr, _ := netip.ParseAddr(u.Hostname())
	return u.Scheme == "https" || u.Hostname() == "localhost" || addr.IsLoopback()
}

// String returns NAME:VERSION.
func (d Distro) String() string { return d.preset.name }

// Project returns the name of the base project, such as "Debian:12".
func (d Distro) Project() string { return d.preset.project() }

// Mirror returns the mirror's address, without credentials.
func (d Distro) Mirror() string {
	public := *d.mirror.URL
	public.User = nil
	return public.String()
}

// Config returns the preset's project configuration.
func (d Distro) Config() string { return d.preset.config }

func (p *preset) project() string { return p.vendor + ":" + p.version }
func (p *preset) title() string   { return strings.ReplaceAll(p.project(), ":", " ") }
