package obsxml_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

func aggregateOf(inner string) string {
	return `<aggregatelist><aggregate project="fruit">` + inner + `</aggregate></aggregatelist>`
}

func TestAggregateRepositories(t *testing.T) {
	for inner, want := range map[string][]string{
		``: {"r"},
		`<repository target="other" source="a"/>`:                     {"r"},
		`<repository target="r"/>`:                                    nil,
		`<repository source="a"/><repository target="r" source="b"/>`: {"b", "a"},
	} {
		list, err := obsxml.ParseAggregate([]byte(aggregateOf(inner)))
		if err != nil {
			t.Fatal(err)
		}
		if got := list.Aggregates[0].From("r"); !slices.Equal(got, want) {
			t.Errorf("%s: r takes from %q, want %q", inner, got, want)
		}
	}
}

func TestFaultyAggregates(t *testing.T) {
	for text, want := range map[string]string{
		"": "empty",
		`<aggregatelist><aggregate/></aggregatelist>`:                                            "project",
		`<aggregatelist resign="no"/>`:                                                           "resign",
		`<aggregatelist><aggregate project="a" sourcearch="amd64"/></aggregatelist>`:             "amd64",
		aggregateOf(`<package>../x</package>`):                                                   "package",
		aggregateOf(`<package>x:</package>`):                                                     "flavor",
		aggregateOf(`<binary> </binary>`):                                                        "no name",
		aggregateOf(`<sources/><nosources/>`):                                                    "rule each other out",
		aggregateOf(strings.Repeat(`<repository/>`, obsxml.MaxAggregates+1)):                     "more than 100",
		aggregateOf(strings.Repeat(`<binary>x</binary>`, obsxml.MaxAggregateNames+1)):            "more than 5000",
		`<aggregatelist>` + strings.Repeat(`<aggregate project="a"/>`, 101) + `</aggregatelist>`: "more than 100",
	} {
		if _, err := obsxml.ParseAggregate([]byte(text)); fault.KindOf(err) != fault.KindInvalid || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: got %v, want %q", text, err, want)
		}
	}
}

func FuzzAggregate(f *testing.F) {
	f.Add(aggregateOf(`<package>a:b</package><binary>c</binary><nosources/><repository target="r" source="s"/>`))
	f.Fuzz(func(t *testing.T, text string) {
		list, err := obsxml.ParseAggregate([]byte(text))
		if err != nil {
			if fault.KindOf(err) == 0 {
				t.Fatalf("%v is no refusal", err)
			}
			return
		}
		for _, a := range list.Aggregates {
			if slices.Contains(a.From("r"), "") || slices.Contains(a.Packages, "") {
				t.Fatalf("%+v has an empty name, which would select all", a)
			}
		}
	})
}
