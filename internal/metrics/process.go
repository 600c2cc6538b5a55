package metrics

import (
	"fmt"
	"io"
	"runtime"
	"strings"

	vm "github.com/VictoriaMetrics/metrics"
)

// ofProcess are those of the library's figures that every Prometheus client has.
var ofProcess = map[string]string{
	"process_cpu_seconds_total":     "Processor time used.",
	"process_resident_memory_bytes": "Memory in use.",
	"process_start_time_seconds":    "When the process began, as a Unix time.",
	"process_open_fds":              "Open files and connections.",
	"process_max_fds":               "The limit on open files and connections.",
}

func writeProcess(w io.Writer) {
	var all strings.Builder
	vm.WriteProcMetrics(&all)
	vm.WriteFDMetrics(&all)
	for line := range strings.Lines(all.String()) {
		if name, _, _ := strings.Cut(line, " "); ofProcess[name] != "" {
			describe(w, name, kindOf(name), ofProcess[name])
			fmt.Fprint(w, line)
		}
	}
	Value(w, "go_goroutines", "Goroutines that exist.", runtime.NumGoroutine())
}
