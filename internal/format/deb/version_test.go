package deb

import (
	"cmp"
	"os/exec"
	"strings"
	"testing"
)

// ascending holds versions in order. Those on one line are equal.
var ascending = [][]string{
	{"0~~"}, {"0~"}, {"0", "0:0", "00-0"}, {"0.9"}, {"1.0~rc1"}, {"1.0", "1.00", "1.0-0"}, {"1.0-1~bpo1"}, {"1.0-1"}, {"1.0-1a"},
	{"1.0-1+3.9"}, {"1.0-1+3.10"}, {"1.0-1+4.1"}, {"1.0-1+b1"}, {"1.0-1.1"}, {"1.0-2"}, {"1.0A"}, {"1.0a"}, {"1.0+3.1"}, {"1.0-1-1"},
	{"1.0.1"}, {"1.10"}, {"99999999999999999999998"}, {"99999999999999999999999"}, {"1:0.1"}, {"2:0:1"}, {"10:0"},
}

func TestCompareVersions(t *testing.T) {
	for i, as := range ascending {
		for j, bs := range ascending {
			for _, a := range as {
				if got := CompareVersions(a, bs[0]); got != cmp.Compare(i, j) {
					t.Errorf("CompareVersions(%q, %q) = %d", a, bs[0], got)
				}
			}
		}
		if i > 0 {
			if err := exec.Command("dpkg", "--compare-versions", ascending[i-1][0], "lt", as[0]).Run(); err != nil {
				t.Errorf("dpkg does not put %s before %s: %v", ascending[i-1][0], as[0], err)
			}
		}
	}
}

func TestCheckVersion(t *testing.T) {
	for v, want := range map[string]string{
		"1:2.0~a+b-c-1.1": "", "": "digit", "v1": "digit", "1:": "digit", ":1": "epoch", "a:1": "epoch", "99999999999:1": "epoch",
		"1-": "revision", "1_0": "only", "1/../x": "only", "1 0": "only", "1:1-a:b": "only",
	} {
		if err := CheckVersion(v); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", v, err, want)
		}
	}
}

func FuzzCompareVersions(f *testing.F) {
	f.Add("1:1.0~a-1", "1.0+b", "01.00")
	f.Fuzz(func(t *testing.T, a, b, c string) {
		ab, bc, ac := CompareVersions(a, b), CompareVersions(b, c), CompareVersions(a, c)
		if ab != -CompareVersions(b, a) || ab == bc && ac != ab {
			t.Errorf("%q, %q and %q are in no order", a, b, c)
		}
	})
}
