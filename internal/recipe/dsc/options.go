package dsc

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/format/rpmmacro"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

// options is what a project's configuration says about Debian builds.
type options struct {
	// build and profiles are the words of DEB_BUILD_OPTIONS and DEB_BUILD_PROFILES.
	build, profiles []string
	noDistURL       bool
}

func optionsOf(c *prjconf.Config) (options, error) {
	var o options
	var err error
	if o.build, err = macroWords(c, "deb_build_options"); err != nil {
		return o, err
	}
	if o.profiles, err = macroWords(c, "deb_build_profiles"); err != nil {
		return o, err
	}
	_, o.noDistURL = c.BuildFlag("nodisturl")
	if _, ok := c.BuildFlag("nochecks"); ok {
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

// macroWords expands a macro of the configuration, if it has it.
func macroWords(c *prjconf.Config, name string) ([]string, error) {
	if !strings.Contains(c.Macros, name) {
		return nil, nil
	}
	macros := rpmmacro.Standard(c.CPU())
	_ = macros.Load(c.Macros) // as in rpm, a bad definition spoils only itself
	result, err := macros.Expand("%{?" + name + "}")
	if err == nil && strings.Contains(result.Text, "%") {
		err = errors.New("it needs rpm or an undefined macro")
	}
	if err != nil {
		return nil, fmt.Errorf("cannot expand %%%s of the project's configuration: %w", name, err)
	}
	return strings.Fields(result.Text), nil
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
