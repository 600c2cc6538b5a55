package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/pflag"

	"github.com/packhouse-build/packhouse/internal/edge/gate"
	"github.com/packhouse-build/packhouse/internal/outbound"
	"github.com/packhouse-build/packhouse/internal/server"
)

// maxRate is far above what a server can answer.
const maxRate = 1_000_000

type guardFlags struct {
	server.GuardOptions
	log         logFlags
	metricsFrom []string
}

func (f *guardFlags) add(flags *pflag.FlagSet) {
	f.log.add(flags)
	f.Gate = gate.Defaults()
	l := &f.Gate
	flags.IntVar(&l.User.Rate, "user-rate", l.User.Rate, "allow each user `N` requests a second; 0 is no limit")
	flags.IntVar(&l.Anonymous.Rate, "anonymous-rate", l.Anonymous.Rate, "allow each address `N` requests a second without a login; 0 is no limit")
	flags.IntVar(&l.Download.Rate, "download-rate", l.Download.Rate, "allow each address `N` published files a second; 0 is no limit")
	flags.DurationVar(&l.Work, "request-timeout", l.Work, "end a request after this much `TIME`, not counting transfers and long polls; 0 is no limit")
	flags.DurationVar(&f.StopDelay, "stop-delay", 0, "when told to stop, go on serving for this `TIME` while /readyz fails")
	flags.DurationVar(&f.StopTimeout, "stop-timeout", server.DefaultStopTimeout, "then give requests this `TIME` to finish")
	flags.StringSliceVar(&f.metricsFrom, "metrics-from", []string{"127.0.0.1", "::1"}, "let this `CIDR` read /metrics without a login")
}

func (f *guardFlags) apply(o *server.Options, log io.Writer) (err error) {
	o.Log = f.log.logger(log)
	for name, rate := range map[string]int{"user": f.Gate.User.Rate, "anonymous": f.Gate.Anonymous.Rate, "download": f.Gate.Download.Rate} {
		if rate < 0 || rate > maxRate {
			return fmt.Errorf("--%s-rate must be from 0 to %d, not %d", name, maxRate, rate)
		}
	}
	if f.Gate.Work < 0 || f.StopDelay < 0 || f.StopTimeout <= 0 {
		return errors.New("--request-timeout and --stop-delay cannot be negative, and --stop-timeout must be above 0")
	}
	if f.MetricsFrom, err = outbound.ParseAllowed(f.metricsFrom); err != nil {
		return fmt.Errorf("--metrics-from: %w", err)
	}
	o.GuardOptions = f.GuardOptions
	return nil
}
