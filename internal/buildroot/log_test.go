package buildroot

import (
	"io"
	"regexp"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

var prefix = regexp.MustCompile(`(?m)^\[ +\d+s\] `)

func TestLog(t *testing.T) {
	var out strings.Builder
	overflows := 0
	l := &buildLog{out: &out, start: time.Now(), limit: 70, overflow: func() { overflows++ }}
	l.title("One")
	for _, text := range []string{"a", "b\n\nc\x1b\xff", "\n" + strings.Repeat("x", 100), "more"} {
		_, _ = io.WriteString(l, text)
	}
	l.title("Two")
	if got := prefix.ReplaceAllString(out.String(), "|"); got != "|== One\n|ab\n|\n|c\x1b\xff\n|xxxxxxxxxx\n|== Two\n" || overflows == 0 {
		t.Errorf("got %q after %d overflows", got, overflows)
	}
	_, _ = io.WriteString(l, "1\n2\n\n 3\x1b\n\xff\n")
	if got := l.lastWords(); got != "2; 3 ; ?" {
		t.Errorf("the last words are %q", got)
	}
}

func TestInstallLog(t *testing.T) {
	const said = `Selecting previously unselected package tar.
dpkg: regarding tar.deb containing tar, pre-dependency problem:
 tar pre-depends on libacl1 (>= 2.2.23)

dpkg: warning: ignoring pre-dependency problem!
Unpacking tar (1) ...
dpkg: error processing archive tar.deb (--install):
 trying to overwrite`
	var out strings.Builder
	l := &installLog{log: &buildLog{out: &out, start: time.Now()}}
	_, _ = io.Copy(l, iotest.OneByteReader(strings.NewReader(said)))
	l.flush()
	if got := prefix.ReplaceAllString(out.String(), ""); got != said[strings.Index(said, "Unpacking"):] {
		t.Errorf("got %q", got)
	}
}
