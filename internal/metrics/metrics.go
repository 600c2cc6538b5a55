// Package metrics counts what this process does, and writes it in Prometheus's text format.
// A label's value must come from a small fixed set, and never from a user.
package metrics

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"

	vm "github.com/VictoriaMetrics/metrics"
)

// Bounds of histograms, in seconds.
var (
	Quick = []float64{0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60, 300}
	Slow  = []float64{1, 5, 15, 60, 300, 900, 3600, 4 * 3600, 24 * 3600}
)

// maxLabels is how many a family may have.
const maxLabels = 2

// Family is the counters or histograms of one name. It adds to the library the help texts, and
// a look-up that does not allocate.
type Family[M any] struct {
	name   string
	labels []string
	create func(name string) M

	mu      sync.RWMutex
	members map[[maxLabels]string]M
}

// families write themselves. They are all made while packages are initialized.
var families []func(io.Writer)

func newFamily[M any](name, kind, help string, labels []string, create func(*vm.Set, string) M) *Family[M] {
	set := vm.NewSet()
	families = append(families, func(w io.Writer) {
		describe(w, name, kind, help)
		set.WritePrometheus(w)
	})
	return &Family[M]{name: name, labels: labels, create: func(name string) M { return create(set, name) }, members: map[[maxLabels]string]M{}}
}

// NewCounter is for the value of a package's variable.
func NewCounter(name, help string, labels ...string) *Family[*vm.Counter] {
	return newFamily(name, "counter", help, labels, (*vm.Set).NewCounter)
}

// NewHistogram is for the value of a package's variable.
func NewHistogram(name, help string, bounds []float64, labels ...string) *Family[*vm.PrometheusHistogram] {
	return newFamily(name, "histogram", help, labels, func(set *vm.Set, name string) *vm.PrometheusHistogram {
		return set.NewPrometheusHistogramExt(name, bounds)
	})
}

// With returns the member that has a value for each label.
func (f *Family[M]) With(values ...string) M {
	var key [maxLabels]string
	copy(key[:], values)
	f.mu.RLock()
	member, ok := f.members[key]
	f.mu.RUnlock()
	if ok {
		return member
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if _, ok := f.members[key]; !ok {
		f.members[key] = f.create(series(f.name, f.labels, key[:]))
	}
	return f.members[key]
}

var escape = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

func series(name string, labels, values []string) string {
	if len(labels) == 0 {
		return name
	}
	pairs := make([]string, len(labels))
	for i, label := range labels {
		pairs[i] = label + `="` + escape.Replace(values[i]) + `"`
	}
	return name + "{" + strings.Join(pairs, ",") + "}"
}

func describe(w io.Writer, name, kind, help string) {
	fmt.Fprintf(w, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", name, help, kind)
}

// Write writes all families, and the figures of the process.
func Write(w io.Writer) {
	for _, write := range families {
		write(w)
	}
	writeProcess(w)
}

type number interface{ ~int | ~int64 | ~float64 }

// Value writes a figure that is kept elsewhere. It is a counter if its name ends in _total.
func Value[N number](w io.Writer, name, help string, value N) {
	describe(w, name, kindOf(name), help)
	fmt.Fprintln(w, name, value)
}

// Values is Value for a figure with one label.
func Values[N number](w io.Writer, name, help, label string, values map[string]N) {
	describe(w, name, kindOf(name), help)
	for _, key := range slices.Sorted(maps.Keys(values)) {
		fmt.Fprintln(w, series(name, []string{label}, []string{key}), values[key])
	}
}

func kindOf(name string) string {
	if strings.HasSuffix(name, "_total") {
		return "counter"
	}
	return "gauge"
}
