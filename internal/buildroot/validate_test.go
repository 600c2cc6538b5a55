package buildroot

import (
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

func TestValidate(t *testing.T) {
	file := job.File{Name: "a", SHA256: strings.Repeat("0", 64)}
	for want, change := range map[string]func(*job.Job){
		"":                     func(*job.Job) {},
		`format "pkg"`:         func(j *job.Job) { j.Root.Format = "pkg" },
		"layers, not 0":        func(j *job.Job) { j.Root.Layers = nil },
		"has no packages":      func(j *job.Job) { j.Root.Layers[0].Packages = nil },
		`".." is not a file`:   func(j *job.Job) { j.Root.Layers[0].Packages[0].Name = ".." },
		"lacks a SHA-256":      func(j *job.Job) { j.Sources[0].SHA256 = "../lock" },
		"named twice":          func(j *job.Job) { j.Sources = append(j.Sources, file) },
		"has no command":       func(j *job.Job) { j.Script.Steps = []job.Step{{}} },
		"syntax error":         func(j *job.Job) { j.Script.Outputs = []string{job.Home + "/["} },
		`"/home/abuild2" is`:   func(j *job.Job) { j.Script.Cache = job.Home + "2" },
		`"/home/abuild/.." is`: func(j *job.Job) { j.Script.Files = map[string][]byte{job.Home + "/..": nil} },
		`"" is not a plain`:    func(j *job.Job) { j.Script.SourceDir = "" },
	} {
		j := &job.Job{
			Root:    job.Root{Format: pkginfo.Deb, Layers: []job.Layer{{Packages: []job.Package{{File: file}}}}},
			Sources: []job.File{file}, Script: job.Script{SourceDir: job.Home},
		}
		change(j)
		if err := validate(j); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
