package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"golang.org/x/term"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/mirror"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/server"
)

// follow shows a project's progress until nothing is left to do there, and returns its results.
// each, if set, is called whenever they may have changed, and can end the wait with an error.
func follow(ctx context.Context, s *server.Server, project string, p *progress, each func([]build.Result) error) ([]build.Result, error) {
	defer p.clear()
	for {
		downloaded := s.DB.Watch(mirror.Topic)
		results, changed, err := s.Builds.Results(ctx, account.System, project, build.Query{WithFiles: true})
		if err != nil {
			return nil, err
		}
		downloads, err := s.Mirrors.Progress(ctx, s.DB)
		if err != nil {
			return nil, err
		}
		p.show(results, downloads)
		if each != nil {
			if err := each(results); err != nil {
				return nil, err
			}
		}
		if !slices.ContainsFunc(results, func(r build.Result) bool { return r.Dirty || r.Code == "building" || r.Code == "publishing" }) {
			return results, nil
		}
		select {
		case <-changed:
		case <-downloaded:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// progress prints a line for each change of state. On a terminal, it keeps one more line up
// to date while packages are downloaded; elsewhere it prints that now and then.
type progress struct {
	out      io.Writer
	terminal bool
	shown    map[string]string
	// pending says that the download line is on the terminal, and printed is when it last was.
	pending bool
	printed time.Time
}

const downloadInterval = 5 * time.Second

func newProgress(out io.Writer) *progress {
	file, ok := out.(*os.File)
	return &progress{out: out, terminal: ok && term.IsTerminal(int(file.Fd())), shown: map[string]string{}}
}

func (p *progress) show(results []build.Result, d mirror.Progress) {
	for _, r := range results {
		for _, s := range r.Statuses {
			name, state := s.Unit+" for "+r.Repository, string(s.Code)
			if s.Details != "" && s.Code != plan.Building {
				state += ": " + harmless(s.Details)
			}
			// The count of packages to download has a line of its own.
			gist, _, _ := strings.Cut(state, " of its packages")
			gist = strings.TrimRight(gist, "0123456789")
			passing := s.Code == plan.Finished || s.Code == plan.Scheduled && s.Details == ""
			if !r.Dirty && !passing && s.Code != plan.Excluded && p.shown[name] != gist {
				p.clear()
				p.shown[name] = gist
				fmt.Fprintf(p.out, "  %s: %s\n", name, state)
			}
		}
	}
	line := fmt.Sprintf("  downloaded %d of %d packages, %s of %s", d.FilesDone, d.FilesDone+d.FilesLeft,
		humanize.IBytes(uint64(d.BytesDone)), humanize.IBytes(uint64(d.BytesDone+d.BytesLeft)))
	switch {
	case d.FilesLeft == 0:
		p.clear()
	case p.terminal:
		p.pending = true
		fmt.Fprint(p.out, "\r\x1b[K"+line)
	case time.Since(p.printed) >= downloadInterval:
		p.printed = time.Now()
		fmt.Fprintln(p.out, line)
	}
}

func (p *progress) clear() {
	if p.pending {
		p.pending = false
		fmt.Fprint(p.out, "\r\x1b[K")
	}
}
