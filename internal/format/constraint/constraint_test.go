package constraint_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/constraint"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

const file = `<?xml version="1.0"?>
<constraints>
  <hostlabel exclude="true">slow</hostlabel>
  <hardware>
    <disk><size unit="G">4</size></disk>
    <memory><size>1400</size></memory>
  </hardware>
  <overwrite>
    <conditions><arch>aarch64</arch><arch>x86_64</arch><package>fig:big</package></conditions>
    <hardware><disk><size unit="G">40</size></disk><cpu><flag>sse2</flag></cpu></hardware>
  </overwrite>
</constraints>`

func TestFile(t *testing.T) {
	plain := "hostlabel exclude=true slow\nhardware:disk:size unit=G 4\nhardware:memory:size unit=M 1400"
	big := "hostlabel exclude=true slow\nhardware:memory:size unit=M 1400\nhardware:disk:size unit=G 40\nhardware:cpu:flag sse2"
	for _, test := range [][3]string{{"x86_64", "fig", plain}, {"s390x", "fig:big", plain}, {"x86_64", "fig:big", big}} {
		for _, text := range []string{file, "\uFEFF" + strings.ReplaceAll(file, "\n", "\r\n")} {
			if set, err := constraint.File([]byte(text), test[0], test[1]); set.String() != test[2] || err != nil {
				t.Errorf("%s on %s: %q, %v", test[1], test[0], set, err)
			}
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		`<limits/>`: "not <constraints>",
		`<constraints><hardware><gpu>1</gpu></hardware></constraints>`:                                `unknown constraint "hardware:gpu"`,
		`<constraints><hardware><disk><size unit="X">1</size></disk></hardware></constraints>`:        "does not take unit=X",
		`<constraints><hardware><jobs>many</jobs></hardware></constraints>`:                           "needs a whole number",
		`<constraints><hardware><disk><size unit="T">99999999</size></disk></hardware></constraints>`: "needs a whole number",
		`<constraints><sandbox/></constraints>`:                                                       "needs one value",
		`<constraints><overwrite><conditions><moon/></conditions></overwrite></constraints>`:          "unknown condition <moon>",
		`<!DOCTYPE a [<!ENTITY b "c">]><constraints/>`:                                                "DTD",
	} {
		if _, err := constraint.File([]byte(text), "x86_64", "fig"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", text, err, want)
		}
	}
	if _, err := constraint.Parse("sandbox"); err == nil {
		t.Error("a line without a value was accepted")
	}
}

func TestUnmet(t *testing.T) {
	machine := &job.Machine{
		Sandbox: "namespace", Labels: []string{"fast"}, KernelVersion: "6.1.0-18-amd64", Processors: 4,
		CPUFlags:    strings.Fields("cx16 lahf_lm popcnt sse4_1 sse4_2 ssse3"),
		MemoryBytes: 4 << 30, SwapBytes: 2 << 30, DiskBytes: 10 << 30,
	}
	for met, unmet := range map[string]string{
		"hostlabel fast":                      "hostlabel slow",
		"hostlabel:exclude=true slow":         "hostlabel:exclude=true fast",
		"sandbox kvm\nsandbox namespace":      "sandbox kvm",
		"linux:version:min 5.10":              "linux:version:min 6.10",
		"linux:version:max 6.1":               "linux:version:max 6.0",
		"linux:flavor amd64":                  "linux:flavor smp",
		"hardware:cpu:flag x86-64-v2":         "hardware:cpu:flag x86-64-v3",
		"hardware:processors 4":               "hardware:jobs 5",
		"hardware:disk:size unit=G 10":        "hardware:disk:size unit=G 11",
		"hardware:memory:size unit=G 6":       "hardware:physicalmemory:size unit=G 6",
		"hardware:memoryperjob:size 1024":     "hardware:memoryperjob:size 1025",
		"hardware:jobs 64\nhardware:jobs 1\n": "hardware:jobs 1\nhardware:jobs 64",
	} {
		for text, want := range map[string]int{met: 0, unmet: 1} {
			if set, err := constraint.Parse(text); err != nil || len(set.Unmet(machine)) != want {
				t.Errorf("%q: unmet %q, %v", text, set.Unmet(machine), err)
			}
		}
	}
}

func FuzzRulesSurviveBeingStored(f *testing.F) {
	f.Add(file)
	f.Add("hardware:disk:size unit=K 3\nhostlabel:exclude=true slow")
	f.Fuzz(func(t *testing.T, text string) {
		set, err := constraint.File([]byte(text), "x86_64", "fig:big")
		if err != nil {
			set, _ = constraint.Parse(text)
		}
		if again, err := constraint.Parse(set.String()); !slices.Equal(set, again) || err != nil {
			t.Errorf("%q became %q, %v", set, again, err)
		}
	})
}
