package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/resolve"
)

const (
	// maxResolveIndex bounds each index that resolve reads, after decompression.
	maxResolveIndex = 2 << 30
	// resolveBatch is how many sources one goroutine takes at a time.
	resolveBatch = 64
)

type resolveOptions struct {
	packages, sources, arch string
	json                    bool
}

func resolveCommand() *cobra.Command {
	var o resolveOptions
	cmd := &cobra.Command{
		Use:   "resolve --packages FILE --sources FILE",
		Short: "Show the build root of each source in a Debian Sources index",
		Long: "Resolve shows, for each stanza of a Debian Sources index, the packages of its build root:\n" +
			"the Essential set, build-essential, the build dependencies, and all that they need.\n" +
			"For a source that has no root it says why. Both indexes may be compressed.",
		Example: "  packhouse resolve --packages Packages.xz --sources Sources.xz --json",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return o.run(cmd.Context(), cmd.OutOrStdout()) },
	}
	flags := cmd.Flags()
	flags.StringVar(&o.packages, "packages", "", "the Packages index `FILE` to take packages from")
	flags.StringVar(&o.sources, "sources", "", "the Sources index, or a .dsc, in `FILE`")
	flags.StringVar(&o.arch, "arch", arch.Debian(arch.Host()), "the `ARCH` to build on, by Debian's or OBS's name")
	flags.BoolVar(&o.json, "json", false, "print one JSON object a line")
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("packages"), cmd.MarkFlagRequired("sources")))
	return cmd
}

// resolveSource is one stanza of the Sources index, and then its answer.
type resolveSource struct {
	version string
	request resolve.Request
	root    *resolve.Root
	err     error
}

func (o resolveOptions) run(ctx context.Context, out io.Writer) error {
	var (
		group   errgroup.Group
		pool    *resolve.Pool
		sources []resolveSource
	)
	group.Go(func() (err error) { pool, err = o.readPool(ctx); return err })
	group.Go(func() (err error) { sources, err = o.readSources(ctx); return err })
	if err := group.Wait(); err != nil {
		return err
	}
	config := &prjconf.Config{BinaryType: pkginfo.Deb, Required: []string{"build-essential"}, ExpandFlags: []string{"autoprefer"}}
	return o.resolveAll(ctx, out, resolve.NewSolver(config, []*resolve.Pool{pool}), sources)
}

func (o resolveOptions) readPool(ctx context.Context) (*resolve.Pool, error) {
	var binaries []pkginfo.Binary
	err := eachStanza(ctx, o.packages, func(s deb.Stanza) error {
		b, err := s.Binary()
		// Answers spell versions as the index does, and a few packages write out an epoch of 0.
		if epoch, _, _ := deb.SplitVersion(s.Get("Version")); epoch != b.Epoch {
			b.Epoch = strings.Clone(epoch)
		}
		binaries = append(binaries, b)
		return err
	})
	if err != nil {
		return nil, err
	}
	pool := resolve.NewPool(pkginfo.Deb, o.arch, binaries)
	if pool.Len() == 0 {
		return nil, fmt.Errorf("%s has no package that installs on %s", o.packages, o.arch)
	}
	return pool, nil
}

func (o resolveOptions) readSources(ctx context.Context) (sources []resolveSource, err error) {
	target := deb.Target{Arch: arch.Debian(arch.Canonical(o.arch))}
	err = eachStanza(ctx, o.sources, func(s deb.Stanza) error {
		name := cmp.Or(s.Get("Package"), s.Get("Source"))
		if name == "" {
			return errors.New("the Package field is missing")
		}
		if strings.ContainsFunc(name, unicode.IsSpace) {
			return fmt.Errorf("%.60q is not the name of a package", name)
		}
		source := resolveSource{version: strings.Clone(s.Get("Version")), request: resolve.Request{Name: strings.Clone(name)}}
		if source.request.Requires, source.err = s.BuildDepends(target); source.err == nil {
			source.request.Conflicts, source.err = s.BuildConflicts(target)
		}
		sources = append(sources, source)
		return nil
	})
	return sources, err
}

// eachStanza reads a control file, which may be compressed.
func eachStanza(ctx context.Context, path string, visit func(deb.Stanza) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	r, err := compress.NewReader(file)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	defer r.Close()
	for s, err := range deb.Stanzas(compress.LimitReader(r, maxResolveIndex)) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		if err := visit(s); err != nil {
			return fmt.Errorf("%s: line %d: %w", path, s.Line(), err)
		}
	}
	return nil
}

// resolveAll expands batches of sources on all processors, and writes the answers in order.
// Each worker takes every nth batch, and passes the turn to write on to the next.
func (o resolveOptions) resolveAll(ctx context.Context, out io.Writer, solver *resolve.Solver, sources []resolveSource) error {
	batches := slices.Collect(slices.Chunk(sources, resolveBatch))
	turns := make([]chan struct{}, runtime.GOMAXPROCS(0))
	for i := range turns {
		turns[i] = make(chan struct{}, 1)
	}
	turns[0] <- struct{}{}
	group, ctx := errgroup.WithContext(ctx)
	for worker := range turns {
		group.Go(func() error {
			format := appendResolvedText
			if o.json {
				format = newResolveJSON()
			}
			var text []byte
			for i := worker; i < len(batches); i += len(turns) {
				text = text[:0]
				for _, source := range batches[i] {
					if source.err == nil {
						source.root, source.err = solver.Expand(source.request)
					}
					text = format(text, source)
				}
				select {
				case <-turns[worker]:
				case <-ctx.Done():
					return ctx.Err()
				}
				if _, err := out.Write(text); err != nil {
					return err
				}
				turns[(worker+1)%len(turns)] <- struct{}{}
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}
