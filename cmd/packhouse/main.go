// Packhouse is a package build service that speaks the API of the Open Build Service.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/packhouse-build/packhouse/internal/sandbox"
)

func main() {
	sandbox.Init()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal, a second one ends the process at once.
	context.AfterFunc(ctx, stop)
	if err := rootCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "packhouse:", err)
		os.Exit(1)
	}
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "packhouse",
		Short: "Build packages in clean sandboxes and publish signed repositories",
		Long: "Packhouse builds packages in clean sandboxes and publishes signed repositories.\n\n" +
			"Every flag can be set in the environment: --allow-outbound is PACKHOUSE_ALLOW_OUTBOUND.",
		Version:           version(),
		SilenceUsage:      true,
		SilenceErrors:     true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return flagsFromEnv(cmd.Flags()) },
	}
	root.AddCommand(
		serveCommand(),
		buildCommand(),
		whyCommand(),
		impactCommand(),
		adminCommand(),
		inspectCommand(),
		recipeCommand(),
		workerCommand(),
		resolveCommand(),
		manualCommand(),
	)
	return root
}

// flagsFromEnv gives each flag that the command line left out the value of its variable.
func flagsFromEnv(flags *pflag.FlagSet) (err error) {
	flags.VisitAll(func(f *pflag.Flag) {
		name := flagVariable(f)
		value := os.Getenv(name)
		if value == "" || f.Changed || err != nil || f.Name == "help" || f.Name == "version" {
			return
		}
		if setErr := flags.Set(f.Name, value); setErr != nil {
			err = fmt.Errorf("%s: %w", name, setErr)
		}
	})
	return err
}

func flagVariable(f *pflag.Flag) string {
	return "PACKHOUSE_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
}

// stampedVersion is set by the linker in packaging/build, where there is no git to ask.
var stampedVersion string

func version() string {
	if stampedVersion != "" {
		return stampedVersion
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		return info.Main.Version
	}
	return "(devel)"
}
