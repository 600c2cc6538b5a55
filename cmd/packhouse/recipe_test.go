package main

import (
	"os"
	"strings"
	"testing"
)

func TestRecipe(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"jam.spec":   "Name: jam\nVersion: %v\n%include common.inc\n%ifarch aarch64\nBuildRequires: %fruit >= 1\n%endif\n",
		"common.inc": "#!BuildRequires: pear\n",
		"lua.spec":   "Name: lua\x1b%{?a}\nVersion: 1\nBuildRequires: %{lua:print('fig')}\n",
		"bad.spec":   "Name: bad\n%if 1\n",
		"fig.dsc":    "Format: 3.0 (native)\nSource: fig\nVersion: 1:2.0\nArchitecture: any\nBuild-Depends: plum [arm64], pear [amd64]\n",
		"_config":    "HostArch: i586\nMacros:\n%fruit plum\n%v 1\n",
	} {
		if err := os.WriteFile(name, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for _, row := range []struct {
		args    []string
		failure string
		want    []string
	}{
		{[]string{"--json", "--arch", "arm64", "--config", "_config", "--define", "v 2", "jam.spec", "fig.dsc"}, "", []string{
			`{"file":"jam.spec","name":"jam","version":"2","buildrequires":["plum >= 1","pear"],"exact":true}`,
			`{"file":"fig.dsc","name":"fig","version":"2.0","buildrequires":["plum"],"exact":true}`,
			"_config: line 1: HostArch has no effect",
		}},
		{[]string{"--json", "bad.spec", "gone.spec", "_config", "lua.spec"}, "3 of 4", []string{
			`{"file":"bad.spec","error":"line 2: %if without %endif"}`, "no such file", ".spec or .dsc", `"buildrequires":["%{...}"],"exact":false}`,
		}},
		{[]string{"lua.spec"}, "", []string{"Exact      no", "line 3: %{lua:...} runs only in the build root"}},
		{[]string{"--define", "v", "jam.spec"}, "the body of %v is empty", nil},
	} {
		var out strings.Builder
		cmd := rootCommand()
		cmd.SetArgs(append([]string{"recipe"}, row.args...))
		cmd.SetOut(&out)
		cmd.SetErr(&out)
		if err := cmd.ExecuteContext(t.Context()); (err != nil) != (row.failure != "") || err != nil && !strings.Contains(err.Error(), row.failure) {
			t.Errorf("%q: got the error %v, want %q", row.args, err, row.failure)
		}
		for _, want := range row.want {
			if !strings.Contains(out.String(), want) || strings.Contains(out.String(), "\x1b") {
				t.Errorf("%q: want %s, and no escape, in\n%s", row.args, want, &out)
			}
		}
	}
}
