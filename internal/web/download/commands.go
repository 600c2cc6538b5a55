package download

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/repotype"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
	"github.com/packhouse-build/packhouse/internal/publish"
)

// Way is how one package manager is set up. Its lines are for a root shell, ask nothing, may be
// run twice, and need nothing that the manager does not bring: a minimal Debian has no curl.
type Way struct {
	Manager, Systems, Lines string
	// Downgrade is the command that takes an installed package back to the repository's version.
	Downgrade string
}

// Origin is a repository as its clients know it.
type Origin struct {
	Project, Repository, URL string
	// Login is empty unless the repository is private. The password is then the shell's $token.
	Login string
}

// ways returns those that install a package.
func (o Origin) ways(d publish.Downloads, pkg string) (ways []Way) {
	if name := mainBinary(d.Files, pkg, ".deb"); d.Apt && name != "" {
		ways = append(ways, o.apt("apt-get install -y "+quote(name)))
	}
	if name := mainBinary(d.Files, pkg, ".rpm"); d.RPMMD && name != "" {
		ways = append(ways, o.dnf("dnf install -y --refresh "+quote(name)), o.zypper("zypper -n install "+quote(name)))
	}
	return ways
}

// Switch returns the ways to point a machine at o, in place of any other address of its repository.
func (o Origin) Switch(formats repotype.Formats) (ways []Way) {
	if formats.Apt {
		ways = append(ways, o.apt())
	}
	if formats.RPMMD {
		ways = append(ways, o.dnf("dnf makecache -y --repo "+o.id()), o.zypper())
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

// id names the client's files.
func (o Origin) id() string { return rpmmd.Alias(o.Project, o.Repository) }

// keepSecret returns a line that writes a file for root alone. format takes the login and the token.
func (o Origin) keepSecret(file, format string) string {
	return fmt.Sprintf(`(umask 077; printf %s %s "${token:?}" >%s)`, quote(format), o.Login, file)
}

func (o Origin) apt(then ...string) Way {
	key := "/etc/apt/keyrings/" + o.id() + ".asc"
	lines := []string{"mkdir -p /etc/apt/keyrings"}
	if strings.HasPrefix(o.URL, "https:") {
		lines = append(lines, "[ -e /etc/ssl/certs/ca-certificates.crt ] || { apt-get update && apt-get install -y ca-certificates; } </dev/null")
	}
	if o.Login != "" {
		lines = append(lines, o.keepSecret("/etc/apt/auth.conf.d/"+o.id()+".conf", "machine "+strings.ReplaceAll(o.URL, "%", "%%")+` login %s password %s\n`))
	}
	lines = append(lines,
		"/usr/lib/apt/apt-helper download-file "+quote(o.URL+publish.AptKeyPath)+" "+key,
		"echo "+quote("deb [signed-by="+key+"] "+o.URL+" ./")+" >/etc/apt/sources.list.d/"+o.id()+".list",
		"apt-get update")
	return Way{"apt", "Debian, Ubuntu", strings.Join(append(lines, then...), "\n"), "apt-get install --allow-downgrades NAME/" + o.Repository}
}

const rpmSecret = `username=%s\npassword=%s\n`

func (o Origin) dnf(then ...string) Way {
	file := "/etc/yum.repos.d/" + o.id() + ".repo"
	lines := []string{"mkdir -p /etc/yum.repos.d", "cat >" + file + " <<'EOF'", string(rpmmd.RepoFile(o.Project, o.Repository, o.URL)) + "EOF"}
	if o.Login != "" {
		lines = append(lines, "chmod 600 "+file, o.keepSecret(">"+file, rpmSecret))
	}
	return Way{"dnf", "Fedora, RHEL", strings.Join(append(lines, then...), "\n"), "dnf distro-sync NAME"}
}

func (o Origin) zypper(then ...string) Way {
	var lines []string
	address := o.URL
	if o.Login != "" {
		address += "?credentials=" + o.id()
		lines = []string{"mkdir -p /etc/zypp/credentials.d", o.keepSecret("/etc/zypp/credentials.d/"+o.id(), rpmSecret)}
	}
	lines = append(lines,
		"[ ! -e /etc/zypp/repos.d/"+o.id()+".repo ] || zypper -n removerepo "+o.id(),
		"zypper -n addrepo --refresh --gpgcheck-strict "+quote(address)+" "+o.id(),
		"zypper -n --gpg-auto-import-keys refresh "+o.id())
	return Way{"zypper", "openSUSE, SLE", strings.Join(append(lines, then...), "\n"), "zypper dist-upgrade --from " + o.id()}
}
