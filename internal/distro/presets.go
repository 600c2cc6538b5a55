package distro

import (
	_ "embed"
	"fmt"
)

// preset is all that Packhouse knows of a distribution.
type preset struct {
	// name is NAME:VERSION, as on the command line.
	name            string
	vendor, version string
	repoType        string
	// archive, if set, is what to look for in apt's configuration when no mirror is given.
	archive *archive
	// parts are its repositories. The first is "standard", and has the others on its path.
	parts []part
	// rpms says that it has the repository "rpm", which builds spec files in a deb root.
	rpms   bool
	key    keySource
	config string
}

// part is one repository of a distribution.
type part struct {
	repository string
	// path is below the mirror. ARCH stands for the architecture.
	path string
}

var (
	//go:embed presets/deb.conf
	debConfig string
	//go:embed presets/redhat.conf
	redHatConfig string
	//go:embed presets/suse.conf
	suseConfig string
)

// Debian signs each release with the automatic key of that release and of the next.
const (
	debian12Key = "b8b80b5b623eab6ad8775c45b7c5d7d6350947f8"
	debian13Key = "04b54c3cdca79751b16bc6b5225629df75b188bd"
)

const debian12Config = `Prefer: usr-is-merged
# obs-build, for "osc build", unpacks a root whose /usr is still to be merged.
VMInstall: usrmerge
`

var presets = []*preset{
	debianPreset("12", "bookworm", debian12Config, debian12Key, debian13Key),
	debianPreset("13", "trixie", "", debian13Key),
	ubuntuPreset("24.04", "noble"),
	ubuntuPreset("26.04", "resolute"),
	fedoraPreset("44"),
	fedoraPreset("45"),
	{
		name: "almalinux:10", vendor: "AlmaLinux", version: "10", repoType: "rpmmd",
		parts: []part{{Standard, "10/BaseOS/ARCH/os"}, {"appstream", "10/AppStream/ARCH/os"}, {"crb", "10/CRB/ARCH/os"}},
		key: keySource{
			fingerprints: []string{"ee6db7b98f5bf5edd9da0de5dee5c11cc2a1e572"},
			host:         "etc/pki/rpm-gpg/*AlmaLinux*",
			file:         "RPM-GPG-KEY-AlmaLinux-10",
		},
		config: redHatConfig + macros("rhel 10", "almalinux 10", "centos_version 1000", "dist .el10"),
	},
	{
		name: "opensuse:16.0", vendor: "openSUSE:Leap", version: "16.0", repoType: "rpmmd",
		parts: []part{{Standard, "distribution/leap/16.0/repo/oss"}},
		key: keySource{
			fingerprints: []string{"ad485664e901b867051ab15f35a2f86e29b700a4"},
			host:         "usr/lib/rpm/gnupg/keys/*.asc",
			file:         "distribution/leap/16.0/repo/oss/repodata/repomd.xml.key",
		},
		config: suseConfig + macros("suse_version 1600", "is_opensuse 1"),
	},
}

func debianPreset(version, suite, config string, fingerprints ...string) *preset {
	return &preset{
		name: "debian:" + version, vendor: "Debian", version: version, repoType: "deb", archive: debianArchive,
		parts: []part{{Standard, suite + "/main"}},
		rpms:  true,
		key: keySource{
			fingerprints: fingerprints,
			host:         "usr/share/keyrings/debian-archive-*",
			suite:        suite,
			pkg:          "debian-archive-keyring",
		},
		config: debConfig + config + macros("debian_version "+version+"00"),
	}
}

func ubuntuPreset(version, suite string) *preset {
	return &preset{
		name: "ubuntu:" + version, vendor: "Ubuntu", version: version, repoType: "deb", archive: ubuntuArchive,
		parts: []part{{Standard, suite + "/main,universe"}},
		rpms:  true,
		key: keySource{
			fingerprints: []string{"f6ecb3762474eda9d21b7022871920d1991bc93c"},
			host:         "usr/share/keyrings/ubuntu-archive-*",
			file:         "project/ubuntu-archive-keyring.gpg",
		},
		config: debConfig + macros("ubuntu_version "+version[:2]+version[3:]),
	}
}

// fedoraPreset has no key: Fedora signs its packages, and not its index.
func fedoraPreset(version string) *preset {
	return &preset{
		name: "fedora:" + version, vendor: "Fedora", version: version, repoType: "rpmmd",
		parts: []part{{Standard, "releases/" + version + "/Everything/ARCH/os"}},
		config: redHatConfig + "Prefer: fedora-release fedora-release-identity-basic\n" +
			macros("fedora "+version, "fedora_version "+version, "dist .fc"+version),
	}
}

// macros defines each "NAME VALUE" for the conditionals of later configs, and for recipes.
func macros(definitions ...string) string {
	var inConfig, inRecipes string
	for _, definition := range definitions {
		inConfig += fmt.Sprintf("%%define %s\n", definition)
		inRecipes += fmt.Sprintf("%%%s\n", definition)
	}
	return "\n" + inConfig + "\nMacros:\n" + inRecipes + ":Macros\n"
}
