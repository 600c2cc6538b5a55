package mirror

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/outbound"
)

// MaxComponents bounds the components of one Debian <download>.
const MaxComponents = 16

// origin is a <download> element.
type origin struct {
	URL         string `json:"url"`
	RepoType    string `json:"repotype"`
	ArchFilter  string `json:"archfilter,omitempty"`
	MasterURL   string `json:"master,omitempty"`
	Fingerprint string `json:"sslfingerprint,omitempty"`
	PubKey      string `json:"pubkey,omitempty"`
}

// layout says where a repository has its files. Directories end in a slash.
type layout struct {
	// base is what the locations of packages start from, and top holds the file that vouches
	// for the index. They differ only in Debian repositories.
	base, top string
	// suite and components are empty for a flat Debian repository.
	suite      string
	components []string
}

// site is an origin that has been checked and taken apart.
type site struct {
	layout
	remote
	// masterTop is top on the master server, or is empty.
	masterTop string
	master    remote
	// keys is nil where no signature is checked.
	keys *pgp.Ring
}

func (o origin) site(client *outbound.Client) (*site, error) {
	if _, ok := repoTypes[o.RepoType]; !ok {
		return nil, fmt.Errorf("repotype %.40q is not one of deb, rpmmd, susetags and mdk", o.RepoType)
	}
	pin, err := outbound.ParsePin(o.Fingerprint)
	if err != nil {
		return nil, err
	}
	s := &site{remote: remote{client: client}, master: remote{client, pin}}
	if s.layout, err = parseLayout(o.RepoType, o.URL); err != nil {
		return nil, err
	}
	if s.keys, err = o.keys(); err != nil {
		return nil, err
	}
	pinned := o.MasterURL
	if o.MasterURL == "" || o.MasterURL == o.URL {
		s.remote, pinned = s.master, o.URL
	} else if s.masterTop, err = o.masterTop(); err != nil {
		return nil, fmt.Errorf("master: %w", err)
	}
	if o.Fingerprint != "" && !strings.HasPrefix(strings.ToLower(pinned), "https:") {
		return nil, errors.New("sslfingerprint needs an https address")
	}
	return s, nil
}

// masterTop takes a Debian master either in the form of the mirror's URL or, as OBS does, as
// the directory of Release.
func (o origin) masterTop() (string, error) {
	repoType := o.RepoType
	if strings.Contains(o.MasterURL, "/dists/") || isFlat(o.URL) && !isFlat(o.MasterURL) {
		repoType = ""
	}
	l, err := parseLayout(repoType, o.MasterURL)
	return l.top, err
}

func isFlat(address string) bool { return strings.Contains(address+"/", "/./") }

func parseLayout(repoType, address string) (layout, error) {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.Fragment != "" {
		return layout{}, errors.New("the url is not an http or https address")
	}
	dir, query, _ := strings.Cut(address, "?")
	switch {
	case repoType == "deb":
		return debianLayout(dir, u)
	case query != "":
		return layout{}, errors.New("the url cannot have a query")
	}
	return layout{base: directory(dir), top: directory(dir)}, nil
}

// debianLayout reads BASE/SUITE/[COMPONENTS], BASE?dist=SUITE[&component=COMPONENTS]... and,
// for a flat repository, BASE/.[/DIRECTORY].
func debianLayout(dir string, u *url.URL) (layout, error) {
	var base, suite, components string
	switch query := u.Query(); {
	case u.RawQuery != "":
		base, suite, components = dir, query.Get("dist"), strings.Join(query["component"], ",")
		if query.Del("dist"); len(query) > 1 || len(query) == 1 && !query.Has("component") {
			return layout{}, errors.New("the url's query can hold only dist and component")
		}
	case isFlat(dir):
		base, sub, _ := strings.Cut(directory(dir), "/./")
		return layout{base: base + "/", top: base + "/" + sub}, nil
	case strings.Count(u.EscapedPath(), "/") >= 2:
		parts := strings.Split(dir, "/")
		n := len(parts)
		base, suite, components = strings.Join(parts[:n-2], "/"), parts[n-2], parts[n-1]
	}
	top, err := below(directory(base)+"dists/", suite)
	if err != nil {
		return layout{}, errors.New("the url is neither BASE/SUITE/COMPONENTS nor, for a flat repository, BASE/./")
	}
	l := layout{base: directory(base), top: top + "/", suite: suite, components: splitList(components)}
	if len(l.components) == 0 {
		l.components = []string{"main"}
	}
	if len(l.components) > MaxComponents {
		return layout{}, fmt.Errorf("the url names more than %d components", MaxComponents)
	}
	return l, nil
}

func directory(address string) string { return strings.TrimSuffix(address, "/") + "/" }

func splitList(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(",+ \t\r\n", r) })
}

// architectures returns those whose packages a mirror for the OBS architecture obs offers.
func (o origin) architectures(obs string) []string {
	archs := splitList(o.ArchFilter)
	if len(archs) == 0 {
		archs = append(arch.RPM(obs), obs)
	}
	if o.RepoType != "deb" {
		return append(archs, "noarch")
	}
	for _, name := range slices.Clone(archs) {
		archs = append(archs, arch.Debian(name))
	}
	return append(archs, "all")
}
