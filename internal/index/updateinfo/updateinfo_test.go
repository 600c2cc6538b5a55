package updateinfo_test

import (
	"reflect"
	"testing"

	"github.com/packhouse-build/packhouse/internal/index/updateinfo"
)

func TestMergeJoinsTheArchitecturesOfAnUpdate(t *testing.T) {
	noarch, x86, arm := updateinfo.Package{File: "doc.noarch.rpm", Reboot: true}, updateinfo.Package{File: "a.x86_64.rpm"}, updateinfo.Package{File: "a.aarch64.rpm"}
	early := updateinfo.Update{ID: "1", Title: "Early", Issued: updateinfo.Date{Unix: 1}, Packages: []updateinfo.Package{noarch, x86}}
	late := updateinfo.Update{ID: "1", Title: "<Late> & better", Issued: updateinfo.Date{Unix: 1}, Updated: &updateinfo.Date{Unix: 2}, Packages: []updateinfo.Package{noarch, arm}}
	other := updateinfo.Update{ID: "2", Packages: []updateinfo.Package{x86}}
	var documents [][]byte
	for _, u := range []updateinfo.Update{other, early, late} {
		text, err := updateinfo.Write(u)
		if err != nil {
			t.Fatal(err)
		}
		documents = append(documents, text)
	}
	merged, err := updateinfo.Merge(documents)
	if err != nil {
		t.Fatal(err)
	}
	late.Packages = []updateinfo.Package{arm, x86, noarch}
	if got, err := updateinfo.Parse(merged); err != nil || !reflect.DeepEqual(got, []updateinfo.Update{late, other}) {
		t.Errorf("got %+v, %v", got, err)
	}
	if _, err := updateinfo.Merge([][]byte{[]byte("<updates>")}); err == nil {
		t.Error("a document that is cut short was merged")
	}
}
