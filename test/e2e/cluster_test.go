//go:build full

package e2e

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fixture/bucket"
)

// TestCluster is TestPackhouse on two servers that take requests in turns.
func TestCluster(t *testing.T) {
	t.Setenv("PACKHOUSE_DATABASE", dbtest.Postgres(t))
	t.Setenv("PACKHOUSE_BLOBS", bucket.Start(t).URL+"&redirect=64KiB")
	t.Setenv("PACKHOUSE_MASTER_KEY", strings.Repeat("5a", 32))
	s, second := newScene(t), freeAddress(t)
	s.listen, s.instance = freeAddress(t), "127.0.0.1"
	s.flags = append(s.flags, "--url", newBalancer(t, s.listen, second).URL, "--trusted-proxy", "127.0.0.1/32")
	cmd := exec.Command(s.binary, append([]string{"serve", "--data", t.TempDir(), "--listen", second, "--workers", "0"}, s.flags...)...)
	s.open(t)
	start(t, cmd).await(t, "Packhouse is at")
	s.testAll(t)
}
