package constraint

import (
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/job"
)

// Unmet returns the rules that the machine does not meet.
func (s Set) Unmet(m *job.Machine) Set {
	var unmet Set
	for _, rule := range s {
		if rule.metBy(m) == rule.Exclude && !s.offersAlternative(rule, m) {
			unmet = append(unmet, rule)
		}
	}
	return unmet
}

// offersAlternative allows for a machine having one sandbox only: any that is asked for will do.
func (s Set) offersAlternative(rule Rule, m *job.Machine) bool {
	return rule.Qualifier == "sandbox" && !rule.Exclude && slices.Contains(s, Rule{Qualifier: "sandbox", Value: m.Sandbox})
}

func (r Rule) metBy(m *job.Machine) bool {
	switch r.Qualifier {
	case "hostlabel":
		return slices.Contains(m.Labels, r.Value)
	case "sandbox":
		return m.Sandbox == r.Value
	case "linux:flavor":
		return strings.HasSuffix(m.KernelVersion, "-"+r.Value)
	case "linux:version:min":
		return compareKernels(m.KernelVersion, r.Value) >= 0
	case "linux:version:max":
		return compareKernels(m.KernelVersion, r.Value) <= 0
	case "hardware:cpu:flag":
		return hasCPUFlag(m.CPUFlags, r.Value)
	case "hardware:processors", "hardware:jobs":
		return int64(m.Processors) >= r.number()
	case "hardware:disk:size":
		return m.DiskBytes >= r.number()
	case "hardware:memory:size":
		return m.MemoryBytes+m.SwapBytes >= r.number()
	case "hardware:memoryperjob:size":
		return m.MemoryBytes/int64(max(m.Processors, 1)) >= r.number()
	default:
		return m.MemoryBytes >= r.number()
	}
}

// compareKernels compares as many leading numbers as bound has, so that 6.1.7 is within 6.1.
func compareKernels(kernel, bound string) int {
	have, want := numbers(kernel), numbers(bound)
	return slices.Compare(have[:min(len(have), len(want))], want)
}

func numbers(version string) []int {
	var parts []int
	for field := range strings.FieldsFuncSeq(version, func(c rune) bool { return c < '0' || c > '9' }) {
		n, _ := strconv.Atoi(field)
		parts = append(parts, n)
	}
	return parts
}

// levels spells out the x86-64 microarchitecture levels in the flags of /proc/cpuinfo.
var levels = map[string][]string{
	"x86-64-v2": {"cx16", "lahf_lm", "popcnt", "sse4_1", "sse4_2", "ssse3"},
	"x86-64-v3": {"x86-64-v2", "abm", "avx", "avx2", "bmi1", "bmi2", "f16c", "fma", "movbe", "xsave"},
	"x86-64-v4": {"x86-64-v3", "avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"},
}

func hasCPUFlag(flags []string, flag string) bool {
	if parts := levels[flag]; parts != nil {
		return !slices.ContainsFunc(parts, func(part string) bool { return !hasCPUFlag(flags, part) })
	}
	return slices.Contains(flags, flag)
}
