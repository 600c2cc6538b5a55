package plot

import (
	"math"
	"strings"
	"testing"
	"time"
)

func TestLines(t *testing.T) {
	times := []time.Time{time.Unix(0, 0), time.Unix(60, 0), time.Unix(120, 0), time.Unix(240, 0)}
	for want, c := range map[string]Chart{
		`d="M0.0 100.0L25.0 50.0M100.0 12.5"`: {Times: times, Series: []Series{{"a", []float64{0, 4, math.NaN(), 7}}}},
		`&lt;b&gt;: between 1 and 3, last 2.`: {Times: times, Series: []Series{{"<b>", []float64{1, 3, 2}}}},
		`d="M50.0 100.0"`:                     {Times: times[:1], Series: []Series{{"a", []float64{0, 9}}}},
		`<span>2</span><span>1</span>`:        {Times: times, Series: []Series{{"a", []float64{2}}}},
		"Nothing has been measured":           {Series: []Series{{"a", nil}}},
	} {
		if got := string(Lines(c)); !strings.Contains(got, want) || strings.Contains(got, "NaN") || strings.Contains(got, "%!") {
			t.Errorf("want %s in %s", want, got)
		}
	}
}
