package buildroot

import (
	"bufio"
	"cmp"
	"io"
	"os"

	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// shareDatabase makes an rpm that keeps its database in the home directory, as Debian's does,
// keep it where rpmbuild finds it too.
const shareDatabase = `case $(rpm --eval %_dbpath) in "$HOME"/*) echo '%_dbpath /var/lib/rpm' >/etc/rpm/macros.dbpath ;; esac`

func walkRPM(f *os.File, visit visitor) error {
	r := bufio.NewReader(f)
	p, err := rpm.Read(r)
	if err != nil {
		return err
	}
	return p.Walk(r, func(m *rpm.Member, content io.Reader) error {
		return visit(member{path: m.Path, mode: m.Mode, link: cmp.Or(m.HardLink, m.Link), modTime: m.ModTime}, content)
	})
}

func prepareRPM(in installation) (commands [][]string, err error) {
	if in.First {
		err = makeDir("/etc/rpm")
		commands = append(commands, []string{"sh", "-c", shareDatabase})
	}
	// The resolver has judged the dependencies, and the server the signatures and digests.
	install := []string{
		"rpm", "--upgrade", "--verbose", "--nodeps", "--nosignature", "--nodigest", "--ignoresize", "--force",
		"--define", "_netsharedpath /proc:/sys:/dev", "--",
	}
	for _, p := range in.Packages {
		install = append(install, packagePath(p))
	}
	return append(commands, install), err
}
