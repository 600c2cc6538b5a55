package buildroot

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/sandbox"
)

// What is in this file runs inside the box of a layer that is being made.

// installation is one layer to install.
type installation struct {
	Format   pkginfo.Format
	Packages []job.Package
	First    bool
}

// manager is what sets one package format apart.
type manager struct {
	// walk reads the files of a package.
	walk func(f *os.File, visit visitor) error
	// links returns those that a root must have although no package among members does.
	links func(members []member) []member
	// prepare readies the root for the package manager, and returns its calls.
	prepare func(in installation) ([][]string, error)
}

var managers = map[pkginfo.Format]manager{
	pkginfo.Deb: {walk: walkDeb, links: mergedUsr, prepare: prepareDpkg},
	pkginfo.RPM: {walk: walkRPM, links: func([]member) []member { return nil }, prepare: prepareRPM},
}

var installEnv = append(environment("root", "/root"),
	"DEBIAN_FRONTEND=noninteractive", "DEBCONF_NONINTERACTIVE_SEEN=true", "DEBCONF_DB_OVERRIDE=File{"+debconfAnswers+" readonly:true}",
	"SYSTEMD_OFFLINE=1", "LANG=C")

var prepareFunc = sandbox.Define("buildroot.prepare", func(ctx context.Context, in installation, _ []*os.File) ([][]string, []*os.File, error) {
	m := managers[in.Format]
	if in.First {
		if err := errors.Join(unpack(ctx, m, in.Packages), makeSkeleton()); err != nil {
			return nil, nil, err
		}
	}
	commands, err := m.prepare(in)
	return commands, nil, err
})

func packagePath(p job.Package) string { return path.Join(packageDir, p.Name) }

// makeSkeleton makes the directories that package managers and scripts take for granted.
func makeSkeleton() (err error) {
	for _, dir := range []string{"/etc", "/root", "/sys", "/tmp", "/var/tmp", "/var/log"} {
		err = errors.Join(err, makeDir(dir))
	}
	return errors.Join(err, os.Chmod("/tmp", 0o777|os.ModeSticky), os.Chmod("/var/tmp", 0o777|os.ModeSticky))
}

// writeIfAbsent leaves a file that a package brought as it is.
func writeIfAbsent(name, content string, mode os.FileMode) error {
	if _, err := os.Lstat(name); err == nil {
		return nil
	}
	return errors.Join(makeDir(path.Dir(name)), os.WriteFile(name, []byte(content), mode))
}

// settleFunc gives a first layer the account and the host name of builds.
var settleFunc = sandbox.Define("buildroot.settle", func(context.Context, struct{}, []*os.File) (struct{}, []*os.File, error) {
	err := errors.Join(
		addEntry("/etc/passwd", "root", "x:0:0:root:/root:/bin/sh"),
		addEntry("/etc/group", "root", "x:0:"),
		addEntry("/etc/passwd", job.User, fmt.Sprintf("x:%d:%[1]d:Autobuild:%s:/bin/bash", job.UID, job.Home)),
		addEntry("/etc/group", job.User, fmt.Sprintf("x:%d:", job.UID)),
		os.WriteFile("/etc/hosts", []byte("127.0.0.1 localhost\n::1 localhost\n127.0.1.1 "+sandbox.Hostname+"\n"), 0o644),
		makeDir(job.Home), os.Chown(job.Home, job.UID, job.UID),
	)
	for file, fields := range map[string]string{"/etc/shadow": "*:::::::", "/etc/gshadow": "*::"} {
		if _, absent := os.Stat(file); absent == nil {
			err = errors.Join(err, addEntry(file, job.User, fields))
		}
	}
	return struct{}{}, nil, err
})

// maxAccountFile bounds /etc/passwd and its like.
const maxAccountFile = 16 << 20

// addEntry adds a line to a file of accounts, unless the name has one.
func addEntry(file, name, fields string) error {
	text, err := readRegular(file, maxAccountFile)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	if bytes.Contains(append([]byte("\n"), text...), []byte("\n"+name+":")) {
		return nil
	}
	if len(text) > 0 && !bytes.HasSuffix(text, []byte("\n")) {
		text = append(text, '\n')
	}
	return os.WriteFile(file, fmt.Appendf(text, "%s:%s\n", name, fields), 0o644)
}
