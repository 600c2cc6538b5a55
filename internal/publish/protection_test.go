package publish_test

import (
	"testing"

	"github.com/packhouse-build/packhouse/internal/publish"
)

func TestRevealsSources(t *testing.T) {
	for want, names := range map[bool][]string{
		false: {"plum-1-1.x86_64.rpm", "plum_1_all.deb", "plum_1_amd64.udeb", "debuginfod-1-1.x86_64.rpm", "elfutils-debuginfod-1-1.x86_64.rpm"},
		true: {
			"plum-1-1.src.rpm", "plum-1-1.nosrc.rpm", "plum-debuginfo-1-1.x86_64.rpm", "plum-debugsource-1-1.x86_64.rpm", "plum_1.dsc",
			"plum_1.orig.tar.gz", "plum_1.diff.gz", "plum-dbgsym_1_amd64.deb", "plum-dbg_1_amd64.deb", "plum_1_amd64.ddeb", "check.log",
		},
	} {
		for _, name := range names {
			if publish.RevealsSources(name) != want {
				t.Errorf("RevealsSources(%q) is not %v", name, want)
			}
		}
	}
}
