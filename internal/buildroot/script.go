package buildroot

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/sandbox"
)

// environment is all that a command gets besides its step's Env.
func environment(user, home string) []string {
	return []string{
		"PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
		"HOME=" + home, "USER=" + user, "LOGNAME=" + user, "SHELL=/bin/sh", "LANG=C.UTF-8",
	}
}

func stepCommand(s job.Step) sandbox.Command {
	c := sandbox.Command{Args: s.Args, Dir: cmp.Or(s.Dir, job.Home), Env: environment(job.User, job.Home), ID: job.UID}
	if s.AsRoot {
		c.Env, c.ID = environment("root", "/root"), 0
	}
	c.Env = append(c.Env, s.Env...)
	return c
}

// enter starts the build's box, and gives it the sources and the script's files.
func (b *Build) enter(ctx context.Context) (err error) {
	script := b.job.Script
	b.store = scratchName()
	config := sandbox.Config{Layers: names(b.layers), Store: b.store, Limits: b.limits()}
	changed := &writing{stores: []string{b.store}}
	if script.Cache != "" {
		if err := b.findKept(ctx); err != nil {
			return err
		}
		config.Mounts = []sandbox.Mount{{Source: b.kept.name, Target: script.Cache, IsStore: true}}
		changed.stores, changed.before = append(changed.stores, b.kept.name), b.kept.size
	}
	b.writing.Store(changed)
	if err := b.builder.host.MakeStore(b.store); err != nil {
		return err
	}
	if b.box, err = b.builder.host.Start(ctx, config); err != nil {
		return err
	}
	const doing = "cannot copy the sources into the root"
	if _, _, err := furnishFunc.Call(ctx, b.box, furniture{directories(script), script.Files}); err != nil {
		return b.blame(ctx, doing, err)
	}
	for _, source := range b.job.Sources {
		name := path.Join(script.SourceDir, source.Name)
		if _, replaced := script.Files[name]; replaced {
			continue
		}
		f, err := os.Open(b.cache.path(fileEntry(source)))
		if err != nil {
			return err
		}
		_, _, err = copyFunc.Call(ctx, b.box, name, f)
		f.Close()
		if err != nil {
			return b.blame(ctx, doing, err)
		}
	}
	return nil
}

// directories returns those that a script names.
func directories(s job.Script) []string {
	dirs := []string{s.SourceDir, cmp.Or(s.Cache, job.Home)}
	for name := range s.Files {
		dirs = append(dirs, path.Dir(name))
	}
	for _, step := range s.Steps {
		dirs = append(dirs, cmp.Or(step.Dir, job.Home))
		if step.Answer != "" {
			dirs = append(dirs, path.Dir(step.Answer))
		}
	}
	for _, pattern := range s.Outputs {
		if wild := strings.IndexAny(pattern, `*?[\`); wild >= 0 {
			pattern = pattern[:wild]
		}
		dirs = append(dirs, path.Dir(pattern))
	}
	return dirs
}

// findKept takes hold of the store behind the script's Cache.
func (b *Build) findKept(ctx context.Context) (err error) {
	j := b.job
	key := sha256.Sum256(fmt.Appendf(nil, "%q %d", []string{j.Project, j.Repository, j.Arch, j.Package}, j.Life))
	name := fmt.Sprintf("%s/%.16x", keptShelf, key)
	if b.kept, err = b.cache.acquire(ctx, name, func() (int64, error) { return 0, b.builder.host.MakeStore(name) }); err != nil {
		return err
	}
	b.held = append(b.held, b.kept)
	return nil
}

// weighKept records the size of the kept store after a build.
func (b *Build) weighKept() {
	size, err := b.builder.host.Size(b.kept.name)
	if err == nil {
		err = b.cache.resize(b.kept, size)
	}
	if err != nil {
		b.builder.log.Warn("cannot measure a build's cache", "error", err)
	}
}

func (b *Build) runSteps(ctx context.Context) error {
	for _, b.step = range b.job.Script.Steps {
		b.log.title("%s", cmp.Or(b.step.Title, b.step.Args[0]))
		exit, err := b.command(ctx, b.box, stepCommand(b.step), b.log)
		b.Report.Usage.PeakMemoryBytes = max(b.Report.Usage.PeakMemoryBytes, exit.PeakMemoryBytes)
		switch {
		case err != nil:
			return err
		case !exit.Success():
			return b.explain(ctx, exit)
		case b.step.Answer != "":
			if err := b.answer(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// explain says why the last step failed.
func (b *Build) explain(ctx context.Context, exit sandbox.Exit) error {
	cause := fmt.Sprintf("%q ended with %s", cmp.Or(b.step.Title, b.step.Args[0]), exit)
	if b.builder.disk.room() < fullDisk {
		// If this build is to blame, that ends it with a verdict.
		b.builder.disk.evict()
		return fmt.Errorf("%s, and the worker's disk is full", cause)
	}
	for _, source := range b.job.Sources {
		f, err := os.Open(b.cache.path(fileEntry(source)))
		if err != nil {
			return err
		}
		stop := context.AfterFunc(ctx, func() { f.Close() })
		err = compress.Check(source.Name, f)
		stop()
		f.Close()
		if err != nil {
			return &verdict{job.Broken, err.Error()}
		}
	}
	if b.step.Unpacks {
		return &verdict{job.Broken, strings.TrimSuffix(cause+": "+b.log.lastWords(), ": ")}
	}
	return failed("%s", cause)
}

func (b *Build) answer(ctx context.Context) error {
	text, _, err := answerFunc.Call(ctx, b.box, b.step.Answer)
	if err != nil {
		return b.blame(ctx, fmt.Sprintf("%q left no answer", b.step.Title), err)
	}
	proceed, err := b.client.Answer(ctx, text)
	if err == nil && !proceed {
		return errWithdrawn
	}
	return err
}

// measure fills in how much of the disk the root and the build take.
func (b *Build) measure(ctx context.Context) {
	used, _, _ := usageFunc.Call(ctx, b.box, []string{job.Home, "/tmp", "/var/tmp"}) // a build that was cut short counts none
	for _, layer := range b.layers {
		used += layer.size
	}
	b.Report.Usage.DiskBytes = used
}

// ErrNoRoot is returned by Shell for a build that ended before it had a root.
var ErrNoRoot = errors.New("the build has no root")

// Shell runs an interactive shell in the build's root, as the last step ran, until it exits.
func (b *Build) Shell(ctx context.Context, in *os.File, out io.Writer) error {
	if b.box == nil {
		return ErrNoRoot
	}
	step := b.step
	step.Args = []string{"sh", "-c", `cd "$1" 2>/dev/null; command -v bash >/dev/null && exec bash; exec sh`, "sh", cmp.Or(step.Dir, job.Home)}
	step.Dir, step.Env = "/", append([]string{"TERM=" + cmp.Or(os.Getenv("TERM"), "dumb")}, step.Env...)
	_, err := b.box.Interact(ctx, stepCommand(step), in, out)
	return err
}
