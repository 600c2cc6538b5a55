package resolve_test

import (
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/resolve"
)

// The configuration's parser has its own list, as it is on a lower floor.
func TestOnlyFlagsWithoutEffectAreWarnedOf(t *testing.T) {
	config, err := prjconf.ParseText("ExpandFlags: idle "+strings.Join(resolve.Flags(), " ")+"\n", "x86_64")
	if err != nil || len(config.Warnings) != 1 || !strings.Contains(config.Warnings[0], "idle") {
		t.Errorf("the warnings are %q, %v", config.Warnings, err)
	}
}
