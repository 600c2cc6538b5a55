package main

import (
	"errors"
	"io"
	"log/slog"

	"github.com/spf13/pflag"
)

// logFlags say how a command logs.
type logFlags struct {
	json  bool
	level slog.Level
}

func (f *logFlags) add(flags *pflag.FlagSet) {
	flags.Func("log-format", "log in this `FORMAT`: text (the default) or json", func(format string) error {
		if f.json = format == "json"; !f.json && format != "text" {
			return errors.New("not text or json")
		}
		return nil
	})
	flags.Func("log-level", "log from this `LEVEL` up: debug, which has every request, info (the default), warn or error", func(level string) error {
		if f.level.UnmarshalText([]byte(level)) != nil {
			return errors.New("not debug, info, warn or error")
		}
		return nil
	})
}

func (f *logFlags) logger(w io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: f.level}
	if f.json {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}
