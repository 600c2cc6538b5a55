package main

import (
	"github.com/spf13/pflag"

	"github.com/packhouse-build/packhouse/internal/server"
)

func addUpkeepFlags(*pflag.FlagSet, *server.UpkeepOptions) {}
