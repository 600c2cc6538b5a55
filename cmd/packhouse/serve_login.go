package main

import (
	"github.com/spf13/pflag"

	"github.com/packhouse-build/packhouse/internal/server"
)

type loginFlags struct{}

func (*loginFlags) add(*pflag.FlagSet) {}

func (*loginFlags) apply(*server.Options) error { return nil }
