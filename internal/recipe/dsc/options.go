package dsc

import (
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

// options is what a project's configuration says about Debian builds.
type options struct {
	// build and profiles are the words of DEB_BUILD_OPTIONS and DEB_BUILD_PROFILES.
	build, profiles []string
	noDistURL       bool
}

func optionsOf(c *prjconf.Config) (options, error) {
	o := options{noDistURL: slices.Contains(c.BuildFlags, "nodisturl")}
	if slices.Contains(c.BuildFlags, "nochecks") {
		o.profiles = append(o.profiles, "nocheck")
	}
	// Debian's policy wants these profiles to come with the options of the same name.
	for _, name := range []string{"nocheck", "nodoc"} {
		if slices.Contains(o.profiles, name) {
			o.build = append(o.build, name)
		}
	}
	return o, nil
}

// environment leaves "parallel" to dpkg-buildpackage, which counts the worker's processors.
func (o options) environment(b recipe.Build) []string {
	build := slices.Clone(o.build)
	if !b.DebugInfo {
		build = append(build, "noautodbgsym")
	}
	env := []string{"DEB_BUILD_OPTIONS=" + strings.Join(unique(build), " ")}
	if len(o.profiles) > 0 {
		env = append(env, "DEB_BUILD_PROFILES="+strings.Join(unique(slices.Clone(o.profiles)), " "))
	}
	if b.CCache {
		env = append(env, "CCACHE_DIR="+cacheDir, "PATH=/usr/lib/ccache:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin")
	}
	return env
}
