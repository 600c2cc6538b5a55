package mirror

import (
	"io"
	"reflect"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

func encode(t testing.TB, packages []pkginfo.Binary) string {
	var w catalogWriter
	for i := range packages {
		w.add(&packages[i])
	}
	data, err := io.ReadAll(w.reader())
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// full sets every field that an index can give, so that a new one cannot be forgotten.
func full() pkginfo.Binary {
	b := pkginfo.Binary{Essential: true, Size: 1 << 40}
	for field, value := range reflect.ValueOf(&b).Elem().Fields() {
		switch value.Kind() {
		case reflect.String:
			value.SetString(field.Name)
		case reflect.Slice:
			value.Set(reflect.ValueOf([]string{"plum", field.Name}))
		}
	}
	b.Content, b.HeaderMD5 = "", ""
	return b
}

func TestCatalog(t *testing.T) {
	want := []pkginfo.Binary{full(), {Name: "plum"}, full()}
	data := encode(t, want)
	if got, ok := readCatalog(data); !ok || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	for n := range len(data) {
		if _, ok := readCatalog(data[:n]); ok {
			t.Errorf("accepted the first %d bytes", n)
		}
	}
}

func FuzzCatalog(f *testing.F) {
	f.Add(encode(f, []pkginfo.Binary{full(), {}}))
	f.Fuzz(func(t *testing.T, data string) {
		if first, ok := readCatalog(data); ok {
			if second, _ := readCatalog(encode(t, first)); !reflect.DeepEqual(first, second) {
				t.Errorf("%+v became %+v", first, second)
			}
		}
	})
}
