//go:build full

package e2e

import "testing"

func init() {
	slowTests = append(slowTests, func(s *scene, t *testing.T) {
		t.Run("debian", s.testDebianSources)
		t.Run("local", s.testLocalBuild)
	})
}
