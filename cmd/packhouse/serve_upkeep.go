package main

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/upkeep"
)

const oneDay = 24 * time.Hour

// spanFlag is a duration that may be in days, or never end.
type spanFlag struct {
	value *time.Duration
	// endless is the word for upkeep.Forever.
	endless string
	least   time.Duration
}

func (spanFlag) Type() string { return "TIME" }

func (f spanFlag) String() string {
	switch d := *f.value; {
	case d >= upkeep.Forever:
		return f.endless
	case d > 0 && d%oneDay == 0:
		return strconv.Itoa(int(d/oneDay)) + "d"
	default:
		return d.String()
	}
}

func (f spanFlag) Set(text string) error {
	d, err := time.ParseDuration(text)
	if number, inDays := strings.CutSuffix(text, "d"); inDays {
		var days uint64
		days, err = strconv.ParseUint(number, 10, 16)
		d = time.Duration(days) * oneDay
	}
	switch {
	case text == f.endless:
		d = upkeep.Forever
	case err != nil || d < f.least:
		return errors.New("not a time such as 12h or 30d, nor '" + f.endless + "'")
	}
	*f.value = min(d, upkeep.Forever)
	return nil
}

type retentionFlag struct {
	name  string
	value *time.Duration
	usage string
}

func retentionFlags(keep *upkeep.Retention) []retentionFlag {
	return []retentionFlag{
		{"keep-builds", &keep.Builds, "how long superseded builds, and those of deleted projects, keep their files and logs"},
		{"keep-history", &keep.History, "how long superseded builds stay in the history"},
		{"keep-deleted", &keep.Deleted, "how long deleted packages and projects keep their sources"},
		{"keep-uploads", &keep.Uploads, "how long files that were never committed stay"},
		{"keep-mirror-files", &keep.MirrorFiles, "how long a downloaded package stays once no mirror lists it"},
		{"gc-grace", &keep.Grace, "how long a blob must be unused before it goes; beside a server, longer than any request or task"},
	}
}

func addRetentionFlags(flags *pflag.FlagSet, keep *upkeep.Retention) {
	*keep = upkeep.DefaultRetention
	for _, f := range retentionFlags(keep) {
		flags.Var(spanFlag{value: f.value, endless: "forever"}, f.name, f.usage)
	}
}

func addUpkeepFlags(flags *pflag.FlagSet, o *server.UpkeepOptions) {
	o.CollectEvery = oneDay
	flags.Var(spanFlag{&o.CollectEvery, "never", time.Second}, "gc-every", "collect garbage at this interval, or 'never'")
	addRetentionFlags(flags, &o.Retention)
	// A server cannot tell all zeros from none given, and with no grace would lose what it is storing.
	flags.Lookup("gc-grace").Value = spanFlag{&o.Retention.Grace, "forever", time.Second}
}
