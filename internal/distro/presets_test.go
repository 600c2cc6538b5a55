package distro

import (
	"fmt"
	"slices"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/resolve"
)

func configOf(text, repository string) *prjconf.Config {
	return must(prjconf.Parse([]prjconf.Part{{Project: "Base", Repository: repository, Text: text}}, "home:alice", "plum", arch.Host()))
}

func TestPresetConfigs(t *testing.T) {
	for _, p := range presets {
		kinds := map[string]string{Standard: "spec rpm [rpm-md]"}
		if p.rpms {
			kinds = map[string]string{Standard: "dsc deb [debian]", RPM: "spec deb [rpm-md]"}
		}
		for repository, want := range kinds {
			c := configOf(sealed(p.config), repository)
			if got := fmt.Sprintf("%s %s %v", c.Type, c.BinaryType, c.RepoTypes); got != want || !slices.Contains(c.ExpandFlags, "autoprefer") {
				t.Errorf("%s/%s is %q with the flags %v, want %q", p.name, repository, got, c.ExpandFlags, want)
			}
		}
	}
}

// checkRoots expands the base sets of a Debian preset.
func checkRoots(t *testing.T, config string, packages []pkginfo.Binary) {
	pools := []*resolve.Pool{resolve.NewPool(pkginfo.Deb, arch.Host(), packages)}
	for repository, tool := range map[string]string{Standard: "fakeroot", RPM: "rpm"} {
		root, err := resolve.NewSolver(configOf(config, repository), pools).Expand(resolve.Request{Name: "plum"})
		if err != nil {
			t.Fatalf("%s: %v", repository, err)
		}
		var names []string
		for _, p := range root.Packages {
			names = append(names, p.Binary.Name)
		}
		has := func(name string) bool { return slices.Contains(names, name) }
		if !has("gcc") || !has("util-linux") || !has(tool) || has("usrmerge") || has("systemd") || len(names) > 220 {
			t.Errorf("%s has %d packages: %v", repository, len(names), names)
		}
	}
}
