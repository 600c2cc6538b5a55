package download

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
	"github.com/packhouse-build/packhouse/internal/publish"
)

// way is how one package manager installs a package. Its lines are for a root shell, ask nothing,
// may be run twice, and need nothing that the manager does not bring: a minimal Debian has no curl.
type way struct {
	Manager, Systems, Lines string
}

// origin is a repository as its clients know it.
type origin struct {
	project, repository, url string
	// login is empty unless the repository is private. The password is then the shell's $token.
	login string
}

func (o origin) ways(d publish.Downloads, pkg string) (ways []way) {
	if name := mainBinary(d.Files, pkg, ".deb"); d.Apt && name != "" {
		ways = append(ways, way{"apt", "Debian, Ubuntu", o.apt(name)})
	}
	if name := mainBinary(d.Files, pkg, ".rpm"); d.RPMMD && name != "" {
		ways = append(ways, way{"dnf", "Fedora, RHEL", o.dnf(name)}, way{"zypper", "openSUSE, SLE", o.zypper(name)})
	}
	return ways
}

var accessory = regexp.MustCompile(`-(dev|devel|doc|docs|common|data|lang|static|tests?)$`)

// mainBinary returns the name to install: the package's own, or else the shortest that is no accessory.
func mainBinary(files []publish.Download, pkg, ext string) string {
	rank := func(f publish.Download) int {
		switch {
		case strings.EqualFold(f.Name, pkg):
			return 0
		case accessory.MatchString(f.Name):
			return publish.MaxNameLength + len(f.Name)
		}
		return len(f.Name)
	}
	files = slices.DeleteFunc(slices.Clone(files), func(f publish.Download) bool { return f.Secondary || path.Ext(f.Path) != ext })
	if len(files) == 0 {
		return ""
	}
	return slices.MinFunc(files, func(a, b publish.Download) int { return rank(a) - rank(b) }).Name
}

var plainWord = regexp.MustCompile(`^[A-Za-z0-9_+=:,./@-]+$`)

func quote(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// id names the client's files. apt passes over a file with a plus in its name.
func (o origin) id() string {
	return strings.NewReplacer(":", "_", "+", "_").Replace(o.project + "_" + o.repository)
}

// keepSecret returns a line that writes a file for root alone. format takes the login and the token.
func (o origin) keepSecret(file, format string) string {
	return fmt.Sprintf(`(umask 077; printf %s %s "${token:?}" >%s)`, quote(format), o.login, file)
}

func (o origin) apt(name string) string {
	key := "/etc/apt/keyrings/" + o.id() + ".asc"
	lines := []string{"mkdir -p /etc/apt/keyrings"}
	if strings.HasPrefix(o.url, "https:") {
		lines = append(lines, "[ -e /etc/ssl/certs/ca-certificates.crt ] || { apt-get update && apt-get install -y ca-certificates; } </dev/null")
	}
	if o.login != "" {
		lines = append(lines, o.keepSecret("/etc/apt/auth.conf.d/"+o.id()+".conf", "machine "+strings.ReplaceAll(o.url, "%", "%%")+` login %s password %s\n`))
	}
	return strings.Join(append(lines,
		"/usr/lib/apt/apt-helper download-file "+quote(o.url+publish.AptKeyPath)+" "+key,
		"echo "+quote("deb [signed-by="+key+"] "+o.url+" ./")+" >/etc/apt/sources.list.d/"+o.id()+".list",
		"apt-get update",
		"apt-get install -y "+quote(name)), "\n")
}

const rpmSecret = `username=%s\npassword=%s\n`

func (o origin) dnf(name string) string {
	file := "/etc/yum.repos.d/" + o.id() + ".repo"
	lines := []string{"mkdir -p /etc/yum.repos.d", "cat >" + file + " <<'EOF'", string(rpmmd.RepoFile(o.project, o.repository, o.url)) + "EOF"}
	if o.login != "" {
		lines = append(lines, "chmod 600 "+file, o.keepSecret(">"+file, rpmSecret))
	}
	return strings.Join(append(lines, "dnf install -y --refresh "+quote(name)), "\n")
}

func (o origin) zypper(name string) string {
	var lines []string
	address := o.url
	if o.login != "" {
		address += "?credentials=" + o.id()
		lines = []string{"mkdir -p /etc/zypp/credentials.d", o.keepSecret("/etc/zypp/credentials.d/"+o.id(), rpmSecret)}
	}
	return strings.Join(append(lines,
		"zypper -n addrepo --refresh --gpgcheck-strict "+quote(address)+" "+o.id(),
		"zypper -n --gpg-auto-import-keys refresh "+o.id(),
		"zypper -n install "+quote(name)), "\n")
}
