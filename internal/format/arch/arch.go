// Package arch relates the architecture names of OBS, RPM, Debian and Go.
package arch

import (
	"runtime"
	"slices"
)

type names struct {
	obs, debian, golang string
	// rpm lists the RPM architectures that install on it, the best first.
	rpm []string
}

var table = []names{
	{"x86_64", "amd64", "amd64", []string{"x86_64"}},
	{"i586", "i386", "386", []string{"i686", "i586", "i486", "i386"}},
	{"i686", "i386", "", []string{"i686", "i586", "i486", "i386"}},
	{"aarch64", "arm64", "arm64", []string{"aarch64"}},
	{"armv7l", "armhf", "arm", []string{"armv7hl", "armv7l"}},
	{"armv6l", "armel", "", []string{"armv6hl", "armv6l"}},
	{"ppc64le", "ppc64el", "ppc64le", []string{"ppc64le"}},
	{"ppc64", "ppc64", "ppc64", []string{"ppc64"}},
	{"s390x", "s390x", "s390x", []string{"s390x"}},
	{"riscv64", "riscv64", "riscv64", []string{"riscv64"}},
	{"loongarch64", "loong64", "loong64", []string{"loongarch64"}},
}

func lookup(obs string) names {
	if i := slices.IndexFunc(table, func(n names) bool { return n.obs == obs }); i >= 0 {
		return table[i]
	}
	return names{obs: obs, debian: obs, rpm: []string{obs}}
}

// Debian returns dpkg's name for an OBS architecture.
func Debian(obs string) string { return lookup(obs).debian }

// RPM returns the RPM architectures native to an OBS architecture, the best first,
// without noarch.
func RPM(obs string) []string { return slices.Clone(lookup(obs).rpm) }

// Canonical returns OBS's name for an architecture given by its OBS or Debian name.
func Canonical(name string) string {
	for _, n := range table {
		if n.obs == name || n.debian == name {
			return n.obs
		}
	}
	return name
}

// Host returns OBS's name for the architecture of this machine.
func Host() string {
	for _, n := range table {
		if n.golang == runtime.GOARCH {
			return n.obs
		}
	}
	return runtime.GOARCH
}
