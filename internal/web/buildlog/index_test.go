package buildlog

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
)

type text string

func (t text) Copy(_ context.Context, w io.Writer, start, end int64) error {
	_, err := io.WriteString(w, string(t[start:end]))
	return err
}

func indexed(log string, piece func() int) *index {
	ix := &index{}
	for log != "" {
		n := min(len(log), piece())
		_, _ = ix.Write([]byte(log[:n]))
		log = log[n:]
	}
	return ix.snapshot(true)
}

func whole(log string) *index { return indexed(log, func() int { return len(log) }) }

func TestIndexFindsEveryLine(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var want []string
	for i := range 3000 {
		line := fmt.Sprintf("[%5ds] %s%d ", i/10, []string{"== phase ", "a.c:1: error: ", "", "", "", ""}[random.IntN(6)], i)
		switch n := random.IntN(300); n {
		case 0:
			line += strings.Repeat("x", random.IntN(3*stride))
		case 1, 2, 3:
			line = ""
		default:
			line += strings.Repeat("y", n)
		}
		want = append(want, line)
	}
	log := strings.Join(want, "\n")
	ix := indexed(log, func() int { return 1 + random.IntN(500) })
	if !reflect.DeepEqual(ix, whole(log)) || ix.lines != len(want) || len(ix.phases) != maxPhases {
		t.Fatalf("the index depends on the pieces, or has %d lines and %d phases", ix.lines, len(ix.phases))
	}
	for range 40 {
		from, to := 1+random.IntN(len(want)), 1+random.IntN(len(want))
		got, err := ix.read(t.Context(), text(log), from, to, budget{400, 1 << 30})
		if err != nil || len(got) != min(400, max(from-to, to-from)+1) || got[0].number != from && got[len(got)-1].number != from {
			t.Fatalf("from %d to %d: %d lines, %v", from, to, len(got), err)
		}
		for i, l := range got {
			if w := want[l.number-1]; l.number != got[0].number+i || string(l.text) != w[:min(len(w), maxLine)] || l.cut != (len(w) > maxLine) {
				t.Fatalf("line %d is %.60q, want %.60q", l.number, l.text, w)
			}
		}
	}
}

func TestPhasesAndTheirCulprit(t *testing.T) {
	for _, c := range []struct {
		log, phases string
		culprit     int
	}{
		{"== Go\nExecuting(%prep): sh\nerror: harmless\nExecuting(%build): sh\ncc\na.c:1:2: error: x\nmake: *** [a] Error 1\n== Failed: x", "Go,%prep,%build,Failed: x", 6},
		{"note\n   dh_auto_build\nerror: harmless\n   debian/rules override_dh_auto_test\nsilence\n== Failed: x\n", ",dh_auto_build,dh_auto_test,Failed: x", 6},
		{"Processing files: a\nProcessing files: b\nerror: File not found", "%files", 3},
		{"", "", 0},
	} {
		ix := whole(c.log)
		var titles []string
		for _, p := range ix.phases {
			titles = append(titles, p.title)
		}
		if got := strings.Join(titles, ","); got != c.phases || ix.culprit() != c.culprit {
			t.Errorf("%q has the phases %s, and fails at %d", c.log, got, ix.culprit())
		}
	}
}

func TestErrors(t *testing.T) {
	for want, lines := range map[bool][]string{
		true: {
			"a.c:3:1: fatal error: b.h: No such file", "configure: error: no", "make[2]: *** [all] Error 2", "a.o: undefined reference to `f'",
			"sh: 1: cmake: not found", "ModuleNotFoundError: No module", "error[E0432]: unresolved", "--- FAIL: TestA", "test a ... FAILED",
			"[    3s] \x1b[1ma.c:1: \x1b[31merror: \x1b[0mx",
		},
		false: {"gcc -Werror=format -c error.c", "# ERROR: 0", "# FAIL:  0", "checking for strerror... yes", "+ echo error: x", "in std::Error::what", ""},
	} {
		for _, line := range lines {
			if isError(plain([]byte(line))) != want {
				t.Errorf("%q: want %t", line, want)
			}
		}
	}
}

func TestEscapesAreHarmless(t *testing.T) {
	for line, want := range map[string]string{
		"[    1s] \x1b[1;31m<b>\x1b[m ok":                       `<i>[    1s] </i><span class="sy-del log-bold">&lt;b&gt;</span> ok`,
		"\x1b]0;title\a\x1b]8;;target\x1b\\link\x1b]8;;\x1b\\.": "link.",
		"\x1b[2J\x1b[?25l\x1b(B\x1bca\x1b[":                     "a",
		"\x1b[38;5;31ma\x1b[48;2;1;1;1mb\x1b[38m\x1b":           "ab",
		"10%\r50%\r100%\r\x1b[K":                                "100%",
		"a\a\x00\xff\u009b":                                     `a<span class="sy-odd">U+0000</span>` + "\uFFFD" + `<span class="sy-odd">U+009B</span>`,
	} {
		var got strings.Builder
		if writeHTML(&got, []byte(line)); got.String() != want {
			t.Errorf("%q gives %s, want %s", line, &got, want)
		}
	}
}

func TestDifference(t *testing.T) {
	var sides [2]side
	for i, log := range []string{
		"[    1s] sh /var/tmp/rpm-tmp.aB3\nplum-1.0-1.1 at 2026-01-02 10:00:01 in 0.3s\ncc a\ncc b\n1\n2\n3\n4\n5\n6\n" + strings.Repeat("rest\n", 30),
		"[   22s] sh /var/tmp/rpm-tmp.Zz9\nplum-1.1-2.1 at 2026-03-04 11:22:33 in 12s\ncc b\ncc a\n1\n2\n3\n4\n5\n6\nerror\n",
	} {
		lines, err := whole(log).read(t.Context(), text(log), 1, 100, window)
		if err != nil {
			t.Fatal(err)
		}
		sides[i] = side{lines, []string{"1.0", "1.1"}[i]}
	}
	changes, moved := difference(sides)
	var got strings.Builder
	for _, c := range changes {
		fmt.Fprintf(&got, "%.1s%d%s ", c.Kind, c.Skipped, c.line.text)
	}
	if want := "7 04 05 06 " + strings.Repeat("r0rest ", maxRemoved) + "r10 a0error "; got.String() != want || moved != 1 {
		t.Errorf("got %s with %d moved, want %s", &got, moved, want)
	}
}
