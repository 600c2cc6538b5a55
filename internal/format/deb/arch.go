package deb

import (
	"slices"
	"strings"
)

// tuple is an architecture's ABI, C library, operating system and processor.
type tuple [4]string

// abiPorts are the architectures whose name is not [[LIBC-]OS-]CPU.
var abiPorts = map[string]tuple{
	"armel":              {"eabi", "gnu", "linux", "arm"},
	"armhf":              {"eabihf", "gnu", "linux", "arm"},
	"arm64ilp32":         {"ilp32", "gnu", "linux", "arm64"},
	"x32":                {"x32", "gnu", "linux", "amd64"},
	"powerpcspe":         {"spe", "gnu", "linux", "powerpc"},
	"mips64":             {"abi64", "gnu", "linux", "mips64"},
	"mips64el":           {"abi64", "gnu", "linux", "mips64el"},
	"mips64r6":           {"abi64", "gnu", "linux", "mips64r6"},
	"mips64r6el":         {"abi64", "gnu", "linux", "mips64r6el"},
	"mipsn32":            {"abin32", "gnu", "linux", "mips64"},
	"mipsn32el":          {"abin32", "gnu", "linux", "mips64el"},
	"mipsn32r6":          {"abin32", "gnu", "linux", "mips64r6"},
	"mipsn32r6el":        {"abin32", "gnu", "linux", "mips64r6el"},
	"kfreebsd-armhf":     {"eabihf", "gnu", "kfreebsd", "arm"},
	"musl-linux-armhf":   {"eabihf", "musl", "linux", "arm"},
	"uclibc-linux-armel": {"eabi", "uclibc", "linux", "arm"},
	"uclinux-armel":      {"eabi", "uclibc", "uclinux", "arm"},
}

// libcs gives the C library of the operating systems that do not use GNU's.
var libcs = map[string]string{
	"darwin": "bsd", "dragonflybsd": "bsd", "freebsd": "bsd", "netbsd": "bsd", "openbsd": "bsd",
	"aix": "sysv", "solaris": "sysv", "uclinux": "uclibc", "mint": "tos",
}

func tupleOf(arch string) tuple {
	arch = strings.TrimPrefix(arch, "linux-")
	if t, ok := abiPorts[arch]; ok {
		return t
	}
	t := fill(tuple{"base", "gnu", "linux"}, arch)
	if libc, ok := libcs[t[2]]; ok {
		t[1] = libc
	}
	return t
}

// fill overwrites the end of t with the hyphenated parts of name.
func fill(t tuple, name string) tuple {
	for i := len(t) - 1; i > 0; i-- {
		cut := strings.LastIndexByte(name, '-')
		if t[i] = name[cut+1:]; cut < 0 {
			return t
		}
		name = name[:cut]
	}
	t[0] = name
	return t
}

// ArchMatches reports whether pattern, a name or a wildcard such as linux-any or any-arm,
// stands for the architecture arch.
func ArchMatches(arch, pattern string) bool {
	if pattern == arch || pattern == "any" {
		return true
	}
	have, want := tupleOf(arch), fill(tuple{}, pattern)
	if !slices.Contains(want[:], "any") {
		return have == tupleOf(pattern)
	}
	want = fill(tuple{"any", "any", "any"}, pattern)
	for i := range want {
		if want[i] != "any" && want[i] != have[i] {
			return false
		}
	}
	return true
}

// archListAdmits evaluates a list such as "amd64 any-arm" or "!hurd-any !i386".
func archListAdmits(list, arch string) bool {
	admits := list == ""
	for word := range strings.FieldsSeq(list) {
		pattern, negated := strings.CutPrefix(strings.ToLower(word), "!")
		if ArchMatches(arch, pattern) {
			return !negated
		}
		admits = admits || negated
	}
	return admits
}
