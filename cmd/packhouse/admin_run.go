package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/upkeep"
)

// upkeepRun is one run of a command that works on all of the storage.
type upkeepRun struct {
	*server.Storage
	ctx      context.Context
	args     []string
	log      *slog.Logger
	out, err io.Writer
	json     bool
	// failed is the first error in writing to out.
	failed error

	mu sync.Mutex
	// stage is what the terminal's last line tells of, if anything, and since when.
	stage string
	shown time.Time
}

// runsUpkeep gives cmd its --json, and has it call run.
func runsUpkeep(cmd *cobra.Command, storage *server.Storage, run func(*upkeepRun) error) *cobra.Command {
	asJSON := cmd.Flags().Bool("json", false, "print one JSON object a line")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		r := &upkeepRun{Storage: storage, ctx: audit.FromCommand(cmd.Context()), args: args, out: cmd.OutOrStdout(), err: cmd.ErrOrStderr(), json: *asJSON}
		r.log = slog.New(slog.NewTextHandler(r.err, nil))
		defer r.clear()
		if err := run(r); err != nil {
			return err
		}
		return r.failed
	}
	return cmd
}

// onInstance is for the commands that need an existing one.
func onInstance(run func(*upkeepRun, *upkeep.Instance) error) func(*upkeepRun) error {
	return func(r *upkeepRun) error {
		in, err := r.OpenInstance(r.ctx, r.log)
		if err != nil {
			return err
		}
		in.Progress = r.progress()
		return errors.Join(run(r, in), in.DB.Close())
	}
}

// progress returns nil unless there is a terminal.
func (r *upkeepRun) progress() upkeep.Progress {
	if file, ok := r.err.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) {
		return nil
	}
	return func(stage string, done, total int64) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if stage == r.stage && time.Since(r.shown) < 100*time.Millisecond {
			return
		}
		r.stage, r.shown = stage, time.Now()
		switch {
		case total > 0:
			stage += fmt.Sprintf(": %s of %s", humanize.Comma(done), humanize.Comma(total))
		case done > 0:
			stage += ": " + humanize.Comma(done)
		}
		fmt.Fprint(r.err, "\r\x1b[K"+stage)
	}
}

func (r *upkeepRun) clear() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.stage != "" {
		r.stage = ""
		fmt.Fprint(r.err, "\r\x1b[K")
	}
}

// print writes value with --json, and else the lines that are not empty.
func (r *upkeepRun) print(value any, lines ...string) {
	r.clear()
	if r.json {
		r.failed = errors.Join(r.failed, json.NewEncoder(r.out).Encode(value))
		return
	}
	for _, line := range lines {
		if line != "" && r.failed == nil {
			_, r.failed = fmt.Fprintln(r.out, harmless(line))
		}
	}
}

func (r *upkeepRun) warn(format string, args ...any) {
	r.clear()
	fmt.Fprintf(r.err, "packhouse: "+format+"\n", args...)
}

// howMany returns "1 blob" or "1,200 blobs".
func howMany[N int | int64](n N, noun string) string {
	return humanize.Comma(int64(n)) + " " + english.PluralWord(int(n), noun, "")
}

// ifAny puts howMany into format, unless there are none.
func ifAny[N int | int64](n N, noun, format string) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprintf(format, howMany(n, noun))
}

func blobsOfSize(n, bytes int64) string {
	return fmt.Sprintf("%s (%s)", howMany(n, "blob"), humanize.IBytes(uint64(bytes)))
}
