package main

import (
	"io"
	"log/slog"

	"github.com/spf13/pflag"

	"github.com/packhouse-build/packhouse/internal/server"
)

type guardFlags struct{}

func (*guardFlags) add(*pflag.FlagSet) {}

func (*guardFlags) apply(o *server.Options, log io.Writer) error {
	o.Log = slog.New(slog.NewTextHandler(log, nil))
	return nil
}
