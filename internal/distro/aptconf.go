package distro

import (
	"cmp"
	"errors"
	"io/fs"
	"net/url"
	"path"
	"regexp"
	"strings"

	"github.com/packhouse-build/packhouse/internal/outbound"
)

// withAptProxy returns the mirror at u with the proxy that apt's settings give it, if any.
func withAptProxy(host fs.FS, u *url.URL) (outbound.Trusted, error) {
	settings := aptSettings(host)
	lookup := func(scheme string) string {
		key := "acquire::" + scheme + "::proxy"
		return cmp.Or(settings[key+"::"+strings.ToLower(u.Hostname())], settings[key])
	}
	mirror := outbound.Trusted{URL: u}
	switch proxy := cmp.Or(lookup(u.Scheme), lookup("http")); strings.ToLower(proxy) {
	case "":
	case "direct", "false":
		mirror.Direct = true
	default:
		var err error
		if mirror.Proxy, err = url.Parse(proxy); err != nil || mirror.Proxy.Host == "" {
			return outbound.Trusted{}, errors.New("the proxy in apt's configuration is not a URL")
		}
	}
	return mirror, nil
}

var (
	aptToken    = regexp.MustCompile(`"[^"\n]*"|//.*|#.*|/\*(?s:.*?)\*/|[{};]|[^\s{};"]+`)
	aptConfName = regexp.MustCompile(`^([\w-]+|[\w.-]+\.conf)$`)
)

// aptSettings returns the values of apt.conf by their full names, in lower case.
func aptSettings(host fs.FS) map[string]string {
	files, _ := fs.Glob(host, "etc/apt/apt.conf.d/*")
	settings := map[string]string{}
	for _, file := range append(files, "etc/apt/apt.conf") {
		if aptConfName.MatchString(path.Base(file)) {
			readAptConf(settings, readAll(host, file))
		}
	}
	return settings
}

func readAptConf(settings map[string]string, text string) {
	const maxDepth = 16
	var (
		scopes []string
		name   string
	)
	for _, token := range aptToken.FindAllString(text, -1) {
		switch {
		case token[0] == '#' || strings.HasPrefix(token, "//") || strings.HasPrefix(token, "/*"):
		case token == "{":
			scopes, name = append(scopes, name), ""
		case token == "}":
			scopes, name = scopes[:max(len(scopes)-1, 0)], ""
		case token == ";":
			name = ""
		case name == "":
			name = strings.ToLower(strings.Trim(token, `"`))
		case len(scopes) < maxDepth:
			settings[strings.Join(append(scopes, name), "::")] = strings.Trim(token, `"`)
		}
	}
}
