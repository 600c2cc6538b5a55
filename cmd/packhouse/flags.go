package main

import (
	"errors"
	"math"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/pflag"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/buildroot"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

// sizeFlag is a positive number of bytes.
type sizeFlag int64

func (*sizeFlag) Type() string { return "SIZE" }

func (f *sizeFlag) String() string {
	if *f == 0 {
		return ""
	}
	return humanize.IBytes(uint64(*f))
}

func (f *sizeFlag) Set(text string) error {
	bytes, err := humanize.ParseBytes(text)
	if err != nil || bytes == 0 || bytes > math.MaxInt64/2 {
		return errors.New("not a size such as 500MiB or 20GB")
	}
	*f = sizeFlag(bytes)
	return nil
}

// secondsFlag is a duration of at least a second.
type secondsFlag int

func (*secondsFlag) Type() string     { return "TIME" }
func (f *secondsFlag) String() string { return (time.Duration(*f) * time.Second).String() }

func (f *secondsFlag) Set(text string) error {
	duration, err := time.ParseDuration(text)
	if err != nil || duration < time.Second {
		return errors.New("not a time such as 30s or 2h")
	}
	*f = secondsFlag(duration / time.Second)
	return nil
}

// countFlag is a positive number.
type countFlag int

func (*countFlag) Type() string     { return "N" }
func (f *countFlag) String() string { return strconv.Itoa(int(*f)) }

func (f *countFlag) Set(text string) error {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		return errors.New("not a number from 1 up")
	}
	*f = countFlag(n)
	return nil
}

func addCacheFlag(flags *pflag.FlagSet, bytes *int64) {
	*bytes = buildroot.DefaultCacheBytes
	flags.Var((*sizeFlag)(bytes), "cache-size", "how much of downloads and layers a worker keeps")
}

func addLimitFlags(flags *pflag.FlagSet, l *job.Limits) {
	*l = build.DefaultLimits
	flags.Var((*secondsFlag)(&l.Seconds), "max-build-time", "end a build after this long")
	flags.Var((*secondsFlag)(&l.SilenceSeconds), "max-silence", "end a build that logs nothing for this long")
	flags.Var((*sizeFlag)(&l.LogBytes), "max-log-size", "end a build that logs more")
	flags.Var((*countFlag)(&l.Processes), "max-processes", "end a build that has more processes and threads")
	flags.Var((*sizeFlag)(&l.MemoryBytes), "max-memory", "end a build that needs more memory (default 3/4 of its worker's)")
	flags.Var((*sizeFlag)(&l.DiskBytes), "max-disk", "end a build that writes more (default what its worker can spare)")
	flags.Var((*sizeFlag)(&l.ResultBytes), "max-result-size", "fail a build whose results are larger")
}
