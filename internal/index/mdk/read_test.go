package mdk

import (
	"reflect"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

const synthesis = `@provides@plum-jam[== 2:1.0-3.mga9]@python3dist(plum[jam])
@requires@/bin/sh[*]@pear[*][>= 2]@fig[< 1]@(fig if pear)@rpmlib(PayloadIsZstd)[<= 5.4.18-1]
@conflicts@prune
@obsoletes@sloe[<= 1]
@recommends@toast
@summary@Write to plum@example.org
@filesize@7
@info@plum-jam-1.0-3.mga9.x86_64@2@9@Food
@info@fig-1-1-omv4000.noarch@0@9@Food@omv@4000
`

func collect(text string) (all []pkginfo.Binary, err error) {
	for b, err := range ReadSynthesis(strings.NewReader(text)) {
		if err != nil {
			return nil, err
		}
		all = append(all, b)
	}
	return all, nil
}

func TestReadSynthesis(t *testing.T) {
	want := []pkginfo.Binary{{
		Format: pkginfo.RPM, Name: "plum-jam", Epoch: "2", Version: "1.0", Release: "3.mga9", Arch: "x86_64",
		Provides:    []string{"plum-jam = 2:1.0-3.mga9", "python3dist(plum[jam])"},
		PreRequires: []string{"/bin/sh", "pear >= 2"}, Requires: []string{"fig < 1", "(fig if pear)"},
		Conflicts: []string{"prune"}, Obsoletes: []string{"sloe <= 1"}, Recommends: []string{"toast"},
		Location: "plum-jam-1.0-3.mga9.x86_64.rpm", Size: 7,
	}, {
		Format: pkginfo.RPM, Name: "fig", Version: "1", Release: "1", Arch: "noarch", Location: "fig-1-1-omv4000.noarch.rpm",
	}}
	if got, err := collect(synthesis); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestReadSynthesisRefuses(t *testing.T) {
	for want, text := range map[string]string{
		"line 1: \"<html>\" is not": "<html>\n",
		"no @info@":                 "@requires@fig\n",
		"not a size":                "@filesize@-1\n",
		"is not NAME-VERSION":       "@info@plum.noarch@0\n",
		"too long":                  strings.Repeat("@", MaxLine+1),
	} {
		if _, err := collect(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v lacks %q", err, want)
		}
	}
}

func FuzzReadSynthesis(f *testing.F) {
	f.Add(synthesis)
	f.Fuzz(func(t *testing.T, text string) {
		all, _ := collect(text)
		for _, b := range all {
			if !strings.HasPrefix(b.Location, b.Name+"-") || b.Size < 0 {
				t.Errorf("accepted %+v", b)
			}
		}
	})
}
