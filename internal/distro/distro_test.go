package distro

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"
)

const (
	list    = "etc/apt/sources.list"
	sources = "etc/apt/sources.list.d/a.sources"
	plain   = "deb https://mirror.example/debian bookworm main\n"
)

func hostWith(files map[string]string) fstest.MapFS {
	host := fstest.MapFS{}
	for name, text := range files {
		host[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return host
}

func TestParse(t *testing.T) {
	for _, c := range []struct {
		name, text string
		files      map[string]string
		want       string
	}{
		{"given", "Debian:13=http://u:p@mirror.example/d/", nil, "Debian:13 http://u:p@mirror.example/d <nil> false"},
		{"unknown", "debian", nil, `unknown distribution "debian": choose from debian:12, debian:13`},
		{"no apt", "debian:12", nil, "--distro debian:12=https://HOST/PATH, where PATH holds the directory dists"},
		{"no default", "opensuse:16.0", nil, "it has no default mirror"},
		{"not http", "debian:12=file:///srv", nil, "not an http or https address"},
		{"unsigned in the clear", "fedora:44=http://mirror.example", nil, "must be https"},
		{"unsigned on loopback", "fedora:44=http://127.0.0.1:1", nil, "Fedora:44 http://127.0.0.1:1"},
		{"Ubuntu on Debian", "ubuntu:26.04", map[string]string{list: plain}, "names no mirror"},
		{"Debian on Ubuntu", "debian:12", map[string]string{list: "deb http://mirror.example/ubuntu noble main"}, "names no mirror"},
		{"Ubuntu on Ubuntu", "ubuntu:26.04", map[string]string{list: "deb http://mirror.example/ubuntu/ noble main"}, "http://mirror.example/ubuntu "},
		{"one-line among others", "debian:12", map[string]string{list: `
			# deb http://off.example/debian bookworm main
			deb-src http://src.example/debian bookworm main
			deb cdrom:[Debian 12]/ bookworm main
			deb http://vendor.example/apt bookworm main
			deb [signed-by=/etc/vendor.gpg] http://vendor.example/debian bookworm main
			deb http://mirror.example/debian-security bookworm-security main
			deb [ arch=amd64 ] http://mirror.example/debian bookworm contrib main # ours`,
		}, " http://mirror.example/debian "},
		{"a vendor alone", "debian:12", map[string]string{list: "deb http://vendor.example/apt stable main"}, "names no mirror"},
		{"deb822", "debian:12", map[string]string{list: plain, sources: "\uFEFFEnabled: no\r\nTypes: deb\r\nURIs: http://off.example/debian\r\n" +
			"Suites: bookworm\r\nComponents: main\r\nSigned-By: /k/debian-archive-keyring.gpg\r\n\r\n# ours\r\ntypes: deb-src deb\r\n" +
			"URIs:\r\n http://cache.example/x\r\nSuites: trixie trixie-updates\r\nComponents: main\r\nSigned-By: /k/debian-archive-keyring.pgp",
		}, " http://cache.example/x "},
		{"list of mirrors", "debian:12", map[string]string{
			list: "deb mirror+file:///etc/apt/mirrors/a bookworm main", "etc/apt/mirrors/a": "https://cloud.example/debian\tpriority:1\n",
		}, " https://cloud.example/debian "},
		{"login", "debian:12", map[string]string{list: plain, "etc/apt/auth.conf.d/a.conf": "# a comment here\n" +
			"machine mirror.example/other login a password b\nmachine mirror.example/debian\nlogin c\npassword d\n",
		}, " https://c:d@mirror.example/debian "},
		{"no login in the clear", "debian:12", map[string]string{
			list: strings.Replace(plain, "https", "http", 1), "etc/apt/auth.conf": "machine mirror.example login c password d",
		}, " http://mirror.example/debian "},
		{"proxy", "debian:12", map[string]string{
			list:                           plain,
			"etc/apt/apt.conf.d/01proxy":   "Acquire { HTTP { Proxy \"http://proxy.example:3142\"; }; }; // Acquire::http::Proxy \"x\";\n/* Acquire::https::Proxy\n\"y\"; */",
			"etc/apt/apt.conf.d/02old.bak": `Acquire::http::Proxy "http://old.example";`,
		}, " http://proxy.example:3142 false"},
		{"direct", "debian:12", map[string]string{
			list: plain, "etc/apt/apt.conf": `Acquire::https::Proxy "http://proxy.example"; Acquire::https::Proxy::mirror.example DIRECT;`,
		}, " <nil> true"},
	} {
		d, err := parse(hostWith(c.files), c.text)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(d.Project(), " ", d.mirror.URL, d.mirror.Proxy, d.mirror.Direct)
			if strings.Contains(d.Mirror(), "@") {
				t.Errorf("%s: Mirror shows a login: %s", c.name, d.Mirror())
			}
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: %q lacks %q", c.name, got, c.want)
		}
	}
}

func FuzzAptConfiguration(f *testing.F) {
	f.Add(plain, "machine mirror.example login a password b", `Acquire { http::Proxy "http://proxy.example"; };`)
	f.Fuzz(func(t *testing.T, source, auth, conf string) {
		host := hostWith(map[string]string{list: source, sources: source, "etc/apt/auth.conf": auth, "etc/apt/apt.conf": conf})
		if mirror, err := aptMirror(host, debianArchive); err == nil && !strings.HasPrefix(mirror.URL.Scheme, "http") {
			t.Errorf("took %s", mirror.URL)
		}
	})
}
