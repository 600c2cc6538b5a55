package main

import (
	"strings"
	"testing"
)

func TestWorkerRefusesBadFlags(t *testing.T) {
	for flags, want := range map[string]string{
		"--token t":               `"server" not set`,
		"--server host --token t": "is not like https://",
		"--server http://127.0.0.1 --token t --slots 0":         "not a number from 1 up",
		"--server http://127.0.0.1 --token t --cache-size lots": "not a size",
	} {
		cmd := rootCommand()
		cmd.SetArgs(append([]string{"worker", "--data", t.TempDir()}, strings.Fields(flags)...))
		if err := cmd.ExecuteContext(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", flags, err, want)
		}
	}
}
