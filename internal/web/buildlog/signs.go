package buildlog

import (
	"bytes"
	"slices"
)

// Each line of a log passes through here, so there are no regular expressions.

func starts(line []byte, prefix string) bool {
	return len(line) >= len(prefix) && string(line[:len(prefix)]) == prefix
}

func startsAny(line []byte, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return starts(line, prefix) })
}

// debhelperSteps are those that do a package's own work. A step's override stands in for it.
var debhelperSteps = []string{"dh_auto_configure", "dh_auto_build", "dh_auto_test", "dh_auto_install", "dh_builddeb"}

// phaseTitle returns the title of the phase that a line starts, or "": one of the worker, of rpmbuild or of debhelper.
func phaseTitle(line []byte) string {
	switch {
	case starts(line, "== "):
		return string(line[3:])
	case starts(line, "Executing(%"):
		name, _, _ := bytes.Cut(line[len("Executing("):], []byte(")"))
		return string(name)
	case starts(line, "Processing files: "):
		return "%files"
	case startsAny(line, "   dh_", "   debian/rules override_dh_"):
		step := bytes.TrimPrefix(line[3:], []byte("debian/rules override_"))
		if i := slices.IndexFunc(debhelperSteps, func(name string) bool { return starts(step, name) }); i >= 0 {
			return debhelperSteps[i]
		}
	}
	return ""
}

// isVerdict reports whether a line is the worker's last word on a build that went wrong.
func isVerdict(line []byte) bool {
	return startsAny(line, "== Failed: ", "== Broken: ", "== Given back: ")
}

// isError reports whether a line looks like an error of a compiler, make, a shell, a test runner or a packaging tool.
func isError(line []byte) bool {
	if len(line) == 0 || starts(line, "+ ") { // a shell's trace quotes commands that may never fail
		return false
	}
	if isVerdict(line) || startsAny(line, "error:", "error[", "ERROR ", "FAIL:", "FAIL\t", "FAILED", "--- FAIL", "not ok ", "E: ", "fatal:", "panic:", "CMake Error", "Traceback (most") {
		return true
	}
	for rest := line; ; {
		before, after, found := bytes.Cut(rest, []byte(":"))
		if !found {
			return bytes.HasSuffix(line, []byte(" FAILED")) || bytes.Contains(line, []byte("Segmentation fault"))
		}
		switch {
		case bytes.HasSuffix(before, []byte(" error")), bytes.HasSuffix(before, []byte("Error")), bytes.HasSuffix(before, []byte("ERROR")):
			// Not a name in C++, nor the count in automake's summary.
			if starts(after, " ") && line[0] != '#' {
				return true
			}
		case startsAny(after, " *** ", " undefined reference to", " command not found", " cannot find -l"), string(after) == " not found":
			return true
		}
		rest = after
	}
}
