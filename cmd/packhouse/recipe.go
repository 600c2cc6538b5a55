package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/format/rpmmacro"
	"github.com/packhouse-build/packhouse/internal/format/spec"
	"github.com/packhouse-build/packhouse/internal/recipe"
	"github.com/packhouse-build/packhouse/internal/recipe/dsc"
)

type recipeOptions struct {
	defines              []string
	config, arch, flavor string
	json                 bool
}

func recipeCommand() *cobra.Command {
	var o recipeOptions
	cmd := &cobra.Command{
		Use:   "recipe FILE...",
		Short: "Show what a .spec or .dsc needs in order to be built",
		Long: "Recipe shows the name, version and build requirements of each .spec or .dsc file, and runs\n" +
			"none of its code. An answer is exact, or else a guess with the reasons why only the\n" +
			"distribution's rpm can know. The exit status is 1 if a file cannot be read.",
		Example: "  packhouse recipe --define 'fedora 45' --arch aarch64 plum.spec",
		Args:    cobra.MinimumNArgs(1),
		RunE:    func(cmd *cobra.Command, files []string) error { return o.run(cmd, files) },
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&o.defines, "define", nil, "define a macro, as `'NAME VALUE'`; may be repeated")
	flags.StringVar(&o.config, "config", "", "take macros and flags from the project configuration in `FILE`")
	flags.StringVar(&o.arch, "arch", arch.Host(), "the `ARCH` to build for, by OBS's or Debian's name")
	flags.StringVar(&o.flavor, "flavor", "", "the multibuild `FLAVOR`")
	flags.BoolVar(&o.json, "json", false, "print one JSON object a line")
	return cmd
}

// recipeAnswer is what a recipe says.
type recipeAnswer struct {
	File          string   `json:"file"`
	Name          string   `json:"name"`
	Version       string   `json:"version"`
	BuildRequires []string `json:"buildrequires"`
	Exact         bool     `json:"exact"`

	conflicts, packages, inexact []string
	excluded                     string
}

// recipeReader reads recipes under one configuration.
type recipeReader struct {
	config *prjconf.Config
	macros *rpmmacro.Base
	flavor string
}

func (o recipeOptions) run(cmd *cobra.Command, files []string) error {
	r, err := o.reader()
	if err != nil {
		return err
	}
	for _, warning := range r.config.Warnings {
		fmt.Fprintf(cmd.ErrOrStderr(), "packhouse: %s: %s\n", o.config, warning)
	}
	// Little stays alive, so by default the collector would run after every few files.
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	out := bufio.NewWriterSize(cmd.OutOrStdout(), 64<<10)
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	failed := 0
	for read := range r.readAll(files) {
		if err := cmd.Context().Err(); err != nil {
			return err
		}
		file, answer, problem := read.file, read.answer, read.problem
		if problem != nil {
			failed++
		}
		switch {
		case !o.json:
			printRecipe(out, file, answer, problem)
		case problem != nil:
			err = encoder.Encode(struct {
				File  string `json:"file"`
				Error string `json:"error"`
			}{file, problem.Error()})
		default:
			err = encoder.Encode(answer)
		}
		if err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil || failed == 0 {
		return err
	}
	return fmt.Errorf("%d of %d recipes could not be read", failed, len(files))
}

func (o recipeOptions) reader() (*recipeReader, error) {
	var text string
	var err error
	if o.config != "" {
		if text, err = readRecipeFile(o.config, prjconf.MaxTextSize); err != nil {
			return nil, err
		}
	}
	config, err := prjconf.ParseText(text, arch.Canonical(o.arch))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", o.config, err)
	}
	macros := config.MacroBase().NewContext()
	for _, definition := range o.defines {
		if err := macros.Define(definition); err != nil {
			return nil, fmt.Errorf("--define %q: %w", definition, err)
		}
	}
	return &recipeReader{config, macros.Freeze(), o.flavor}, nil
}

var recipeBuffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// readRecipeFile reads one byte more than the limit, so that the parser can refuse the file.
func readRecipeFile(name string, limit int64) (string, error) {
	// os.Open would spend five more system calls on finding that a file cannot be polled.
	fd, err := syscall.Open(name, syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
	if err != nil {
		return "", &os.PathError{Op: "open", Path: name, Err: err}
	}
	f := os.NewFile(uintptr(fd), name)
	defer f.Close()
	text := recipeBuffers.Get().(*bytes.Buffer)
	defer recipeBuffers.Put(text)
	text.Reset()
	_, err = text.ReadFrom(io.LimitReader(f, limit+1))
	return text.String(), err
}

type recipeRead struct {
	file    string
	answer  *recipeAnswer
	problem error
}

// readAll reads on every processor, and yields in the order of files.
func (r *recipeReader) readAll(files []string) iter.Seq[recipeRead] {
	workers := runtime.GOMAXPROCS(0)
	return func(yield func(recipeRead) bool) {
		for batch := range slices.Chunk(files, 256*workers) {
			reads := make([]recipeRead, len(batch))
			var wg sync.WaitGroup
			for worker := range workers {
				wg.Go(func() {
					for i := worker; i < len(batch); i += workers {
						answer, problem := r.read(batch[i])
						reads[i] = recipeRead{batch[i], answer, problem}
					}
				})
			}
			wg.Wait()
			for _, read := range reads {
				if !yield(read) {
					return
				}
			}
		}
	}
}

func (r *recipeReader) read(file string) (answer *recipeAnswer, err error) {
	switch strings.ToLower(filepath.Ext(file)) {
	case ".spec":
		answer, err = r.readSpec(file)
	case ".dsc":
		answer, err = r.readDSC(file)
	default:
		err = errors.New("the name of a recipe ends in .spec or .dsc")
	}
	if err != nil {
		return nil, err
	}
	answer.File, answer.Exact = file, len(answer.inexact) == 0
	if answer.BuildRequires == nil {
		answer.BuildRequires = []string{}
	}
	return answer, nil
}

// readSpec keeps the requirements that it cannot evaluate, with their macros, for all to see.
func (r *recipeReader) readSpec(file string) (*recipeAnswer, error) {
	text, err := readRecipeFile(file, spec.MaxSize)
	if err != nil {
		return nil, err
	}
	s, err := spec.Parse(text, spec.Options{Macros: r.macros, Flavor: r.flavor, Open: func(name string) (string, error) {
		return readRecipeFile(filepath.Join(filepath.Dir(file), name), spec.MaxSize)
	}})
	if err != nil {
		return nil, err
	}
	a := &recipeAnswer{Name: s.Name, Version: s.Version, packages: s.Packages, inexact: s.Inexact}
	if s.RestrictionsExact {
		a.excluded = s.Excludes(r.config.CPU(), arch.RPM(r.config.Arch))
	}
	if a.BuildRequires, err = s.Needs(rpm.Requires); err != nil {
		return nil, err
	}
	a.conflicts, err = s.Needs(rpm.Conflicts)
	return a, err
}

// readDSC reads the files beside the .dsc, and does not mind if its archives are missing.
func (r *recipeReader) readDSC(file string) (*recipeAnswer, error) {
	dir := filepath.Dir(file)
	in := recipe.Input{
		File: filepath.Base(file), Config: r.config, Flavor: r.flavor, Draft: true,
		Open: func(name string) (io.ReadCloser, error) { return os.Open(filepath.Join(dir, name)) },
	}
	for _, name := range []string{in.File, "debian.control"} {
		if info, err := os.Stat(filepath.Join(dir, name)); err == nil {
			in.Files = append(in.Files, recipe.File{Name: name, Size: info.Size()})
		} else if name == in.File {
			return nil, err
		}
	}
	info, err := dsc.Kind{}.Parse(in)
	if err != nil {
		return nil, err
	}
	return &recipeAnswer{
		Name: info.Name, Version: info.Version, BuildRequires: info.Requires,
		conflicts: info.Conflicts, packages: info.Subpackages, inexact: info.Inexact, excluded: info.Excluded,
	}, nil
}
