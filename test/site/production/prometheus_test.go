//go:build full

package production_test

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

func TestPromtool(t *testing.T) {
	t.Parallel()
	const dir = "../../../deploy/prometheus/"
	s := site.New(t)
	s.Distro()
	s.Project("Admin", "home:alice", site.Repository)
	s.Commit("Admin", "home:alice/plum", "plum.spec", site.Spec("plum"))
	s.Take("slot").Succeed("ripe")
	s.Await("home:alice", "published", "plum=succeeded")
	figures := s.Get("Admin", "/metrics")
	for _, args := range []string{"check metrics", "check config prometheus.yml", "check rules alerts.yml", "test rules alerts_test.yml"} {
		cmd := exec.CommandContext(t.Context(), "promtool", strings.Fields(args)...)
		cmd.Dir, cmd.Stdin = dir, strings.NewReader(figures)
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args, err, output)
		}
	}
	alerts, err := os.ReadFile(dir + "alerts.yml")
	s.Check(err)
	for _, name := range regexp.MustCompile(`(packhouse|process)_\w+`).FindAllString(string(alerts), -1) {
		site.WantAll(t, figures, "# TYPE "+regexp.MustCompile(`_(bucket|count|sum)$`).ReplaceAllString(name, "")+" ")
	}
	manual, err := os.ReadFile("../../../docs/monitoring.md")
	s.Check(err)
	for _, m := range regexp.MustCompile(`# TYPE packhouse_(\w+)`).FindAllStringSubmatch(figures, -1) {
		if !strings.Contains(string(manual), "`"+m[1]+"`") {
			t.Errorf("the manual lacks %s", m[1])
		}
	}
}
