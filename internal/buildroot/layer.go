package buildroot

import (
	"context"
	"errors"
	"os"
	"path"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/sandbox"
)

// packageDir is where a layer's packages are while it is made. Being on /dev, it leaves no
// trace in the layer.
const packageDir = "/dev/packages"

func filesOf(layer job.Layer) []job.File {
	files := make([]job.File, len(layer.Packages))
	for i, p := range layer.Packages {
		files[i] = p.File
	}
	return files
}

func names(entries []*entry) []string {
	list := make([]string, len(entries))
	for i, e := range entries {
		list[i] = e.name
	}
	return list
}

// findLayers takes hold of the layers that are cached, and returns the packages of the others.
func (b *Build) findLayers() (lacking []job.File) {
	for i, key := range b.job.Root.Keys() {
		if len(b.layers) == i {
			if e := b.cache.acquireReady(path.Join(layerShelf, key)); e != nil {
				b.layers, b.held = append(b.layers, e), append(b.held, e)
				continue
			}
		}
		lacking = append(lacking, filesOf(b.job.Root.Layers[i])...)
	}
	return lacking
}

// makeLayers makes the rest of the layers, or waits for the build that is making them.
func (b *Build) makeLayers(ctx context.Context) error {
	root := b.job.Root
	for i, key := range root.Keys() {
		packages := root.Layers[i].Packages
		b.log.title("Layer %d of %d of the root: %s", i+1, len(root.Layers), count(len(packages), "package"))
		list := make([]string, len(packages))
		for k, p := range packages {
			list[k] = strings.TrimSuffix(p.Name, "."+string(root.Format))
		}
		b.log.list(list)
		made := false
		if i == len(b.layers) {
			name := path.Join(layerShelf, key)
			e, err := b.cache.acquire(ctx, name, func() (int64, error) {
				made = true
				return b.makeLayer(ctx, name, root.Layers[i])
			})
			if err != nil {
				return err
			}
			b.layers, b.held = append(b.layers, e), append(b.held, e)
		}
		if made {
			b.cache.flushLater(b.layers[i])
		} else {
			b.log.printf("taken from the cache")
		}
	}
	return nil
}

// makeLayer installs a layer on top of b.layers. It gets its name only when it is whole.
func (b *Build) makeLayer(ctx context.Context, name string, layer job.Layer) (int64, error) {
	host, store, packages := b.builder.host, scratchName(), scratchName()
	defer b.cache.discard(store)
	defer b.cache.discard(packages)
	if err := errors.Join(host.MakeStore(store), b.gather(packages, layer)); err != nil {
		return 0, err
	}
	b.writing.Store(&writing{stores: []string{store}})
	box, err := host.Start(ctx, sandbox.Config{
		Layers: names(b.layers), Store: store, Limits: b.limits(),
		Mounts: []sandbox.Mount{{Source: packages, Target: packageDir}},
	})
	if err != nil {
		return 0, err
	}
	err = b.install(ctx, box, layer)
	box.Close()
	if err != nil {
		return 0, err
	}
	size, err := host.Size(store)
	if err != nil {
		return 0, err
	}
	if err := b.cache.writeStamp(store, size, b.cache.boot); err != nil {
		return 0, err
	}
	return size, os.Rename(b.cache.path(store), b.cache.path(name))
}

// gather makes a directory that shows a box the packages of one layer, and no other download.
func (b *Build) gather(name string, layer job.Layer) error {
	dir := b.cache.path(name)
	if err := errors.Join(os.Mkdir(dir, 0o755), os.Chmod(dir, 0o755)); err != nil {
		return err
	}
	for _, p := range layer.Packages {
		if err := os.Link(b.cache.path(fileEntry(p.File)), path.Join(dir, p.Name)); err != nil {
			return err
		}
	}
	return nil
}

func (b *Build) install(ctx context.Context, box *sandbox.Box, layer job.Layer) error {
	const doing = "cannot install the root"
	first := len(b.layers) == 0
	commands, _, err := prepareFunc.Call(ctx, box, installation{b.job.Root.Format, layer.Packages, first})
	if err != nil {
		return b.blame(ctx, doing, err)
	}
	for _, args := range commands {
		output := &installLog{log: b.log}
		exit, err := b.command(ctx, box, sandbox.Command{Args: args, Dir: packageDir, Env: installEnv}, output)
		output.flush()
		if err != nil {
			return err
		}
		if !exit.Success() {
			return b.blame(ctx, doing, errors.New(args[0]+" ended with "+exit.String()+": "+b.log.lastWords()))
		}
	}
	if first {
		_, _, err = settleFunc.Call(ctx, box, struct{}{})
	}
	return b.blame(ctx, doing, err)
}
