package obsxml

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/packhouse-build/packhouse/internal/fault"
)

// Limits on names and texts, in bytes.
const (
	MaxName     = 200
	MaxLogin    = 100
	MaxFileName = 255
	MaxTitle    = 250
	MaxText     = 64 << 10
)

const wordRule = "start with a letter or digit, and hold only those and - + _ ."

// architectures is the closed list that osc accepts.
var architectures = strings.Fields(`aarch64 aarch64_ilp32 armv4l armv5l armv6l armv7l armv5el armv6el
	armv7el armv7hl armv8el athlon hppa i386 i486 i586 i686 ia64 k1om loongarch64 m68k mips mips32 mips64
	mips64el mipsel ppc ppc64 ppc64le ppc64p7 riscv64 s390 s390x sh4 sparc sparc64 sparc64v sparcv8 sparcv9
	sparcv9v x86_64`)

func isWord(s string) bool {
	for i, c := range []byte(s) {
		alphanumeric := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
		if !alphanumeric && (i == 0 || strings.IndexByte("-+_.", c) < 0) {
			return false
		}
	}
	return s != ""
}

func badName(kind, name, rule string, args ...any) error {
	return fault.Invalid("invalid_"+kind+"_name", "invalid %s name %.80q: "+rule, append([]any{kind, name}, args...)...)
}

func checkWord(kind, name string, limit int) error {
	switch {
	case len(name) > limit:
		return badName(kind, name, "it is longer than %d bytes", limit)
	case !isWord(name):
		return badName(kind, name, "it must "+wordRule)
	}
	return nil
}

// CheckProject refuses what cannot name a project.
func CheckProject(name string) error {
	if len(name) > MaxName {
		return badName("project", name, "it is longer than %d bytes", MaxName)
	}
	for part := range strings.SplitSeq(name, ":") {
		if !isWord(part) {
			return badName("project", name, "each part between colons must "+wordRule)
		}
	}
	return nil
}

// CheckPackage refuses what cannot name a package.
func CheckPackage(name string) error { return checkWord("package", name, MaxName) }

// CheckFlavor refuses what cannot name a multibuild flavor.
func CheckFlavor(name string) error { return checkWord("flavor", name, MaxName) }

// CheckRepository refuses what cannot name a repository.
func CheckRepository(name string) error { return checkWord("repository", name, MaxName) }

// CheckLogin refuses what cannot name a user.
func CheckLogin(name string) error { return checkWord("user", name, MaxLogin) }

// CheckGroup refuses what cannot name a group.
func CheckGroup(name string) error { return checkWord("group", name, MaxLogin) }

// Architectures returns OBS's names for architectures, in order.
func Architectures() []string { return slices.Clone(architectures) }

// CheckArch refuses what is not OBS's name for an architecture.
func CheckArch(name string) error {
	if !slices.Contains(architectures, name) {
		return badName("architecture", name, "use OBS's names, such as x86_64, i586, aarch64 and armv7l")
	}
	return nil
}

// CheckFile refuses what cannot name a file in a flat directory.
func CheckFile(name string) error {
	switch {
	case name == "" || len(name) > MaxFileName:
		return badName("file", name, "it must have 1 to %d bytes", MaxFileName)
	case strings.Contains(name, "/"):
		return badName("file", name, "it must not hold a slash")
	case name[0] == '.' || name[0] == '-':
		return badName("file", name, "it must not start with a dot or a dash")
	case !isText(name) || strings.ContainsAny(name, "\t\r\n"):
		return badName("file", name, "it must be UTF-8 without control characters")
	}
	return nil
}

// CheckText refuses a text that is too long, or that XML or a terminal would not carry as it
// is. what names it in the error.
func CheckText(what, text string, limit int) error {
	switch {
	case len(text) > limit:
		return fault.TooLarge("too_large", "the %s is longer than %d bytes", what, limit)
	case !isText(text):
		return fault.Invalid("invalid_text", "the %s must be UTF-8 without control characters", what)
	}
	return nil
}

func isText(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool {
		return unicode.IsControl(r) && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
	})
}
