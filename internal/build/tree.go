package build

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/format/constraint"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/recipe"
	"github.com/packhouse-build/packhouse/internal/source"
)

// tree is the files of one revision of a package. It is immutable.
type tree struct {
	packageID int64
	srcMD5    string
	// hash stands for the files where a forged MD5 would do harm.
	hash  string
	files []recipe.File
	// drafts holds the content of files that have not been committed.
	drafts map[string][]byte

	multibuild  obsxml.Multibuild
	constraints []byte
	aggregate   *obsxml.AggregateList
	patchinfo   *obsxml.Patchinfo
	channel     *obsxml.Channel
	// problem makes the package broken.
	problem string
}

func recipeFiles(files []source.File) []recipe.File {
	converted := make([]recipe.File, len(files))
	for i, f := range files {
		converted[i] = recipe.File{Name: f.Name, Size: f.Size, MD5: f.MD5, SHA256: string(f.Blob)}
	}
	return converted
}

// tree returns the files of a package's latest revision.
func (s *Service) tree(ctx context.Context, st *setting, head *head) (*tree, error) {
	if head.Problem != "" {
		return &tree{problem: head.Problem}, nil
	}
	cached := &st.memory.trees
	if t := cached.get(head.Name); t != nil && t.packageID == head.PackageID && t.srcMD5 == head.SrcMD5 {
		return t, nil
	}
	files, err := s.sources.Files(ctx, s.db, head.PackageID, head.SrcMD5)
	if err != nil {
		return nil, err
	}
	t := &tree{packageID: head.PackageID, srcMD5: head.SrcMD5, files: recipeFiles(files)}
	if err := t.inspect(ctx, s.blobs); err != nil {
		return nil, err
	}
	cached.put(head.Name, t)
	return t, nil
}

var specialFiles = []string{obsxml.MultibuildFile, constraint.FileName, obsxml.AggregateFile, obsxml.PatchinfoFile, obsxml.ChannelFile}

// inspect reads the files that say how the package is built.
func (t *tree) inspect(ctx context.Context, blobs blob.Store) error {
	var words []string
	for _, f := range t.files {
		words = append(words, f.Name, f.SHA256)
		if !slices.Contains(specialFiles, f.Name) {
			continue
		}
		r, err := t.open(ctx, blobs, f.Name)
		if err != nil {
			return err
		}
		data, err := io.ReadAll(io.LimitReader(r, obsxml.MaxSize+1))
		if err = errors.Join(err, r.Close()); err != nil {
			return err
		}
		switch f.Name {
		case constraint.FileName:
			t.constraints = data
		case obsxml.AggregateFile:
			t.aggregate, err = obsxml.ParseAggregate(data)
		case obsxml.PatchinfoFile:
			t.patchinfo, err = obsxml.ParsePatchinfo(data)
		case obsxml.ChannelFile:
			t.channel, err = obsxml.ParseChannel(data)
		default:
			if t.multibuild, err = obsxml.ParseMultibuild(data); err != nil {
				err = fmt.Errorf("%s: %w", f.Name, err)
			}
		}
		if err != nil {
			t.problem = err.Error()
		}
	}
	t.hash = plan.Hash(words...)
	return nil
}

func (t *tree) names() []string {
	names := make([]string, len(t.files))
	for i, f := range t.files {
		names[i] = f.Name
	}
	return names
}

// units names the package and each of its flavors.
func (t *tree) units(pkg string) []string {
	units := []string{pkg}
	for _, flavor := range t.multibuild.Flavors {
		units = append(units, pkg+":"+flavor)
	}
	return units
}

// errNoFile is the error for a name that is not in a tree.
var errNoFile = errors.New("the package has no such file")

func (t *tree) open(ctx context.Context, blobs blob.Store, name string) (io.ReadCloser, error) {
	if data, ok := t.drafts[name]; ok {
		return io.NopCloser(bytes.NewReader(data)), nil
	}
	i := slices.IndexFunc(t.files, func(f recipe.File) bool { return f.Name == name })
	if i < 0 {
		return nil, fmt.Errorf("%s: %w", name, errNoFile)
	}
	return blobs.Open(ctx, blob.ID(t.files[i].SHA256))
}

// input is a recipe.Input that tells the server's trouble from the recipe's faults.
type input struct {
	recipe.Input
	trouble error
	// place holds the names of the project and the repository, if a file that was read refers to them.
	place [2]string
}

// maxScanned is how much of a file is searched for references to its place.
const maxScanned = 4 << 20

func (t *tree) input(ctx context.Context, blobs blob.Store, st *setting, file, flavor string) *input {
	in := &input{Input: recipe.Input{File: file, Files: t.files, Config: st.config, Flavor: flavor, Draft: t.drafts != nil}}
	in.Open = func(name string) (io.ReadCloser, error) {
		r, err := t.open(ctx, blobs, name)
		var start []byte
		if err == nil {
			if start, err = io.ReadAll(io.LimitReader(r, maxScanned)); err != nil {
				_ = r.Close()
			}
		}
		if err != nil {
			if !errors.Is(err, errNoFile) {
				in.trouble = err
			}
			return nil, err
		}
		if bytes.Contains(start, []byte("_project")) {
			in.place[0] = st.Project
		}
		if bytes.Contains(start, []byte("_repository")) {
			in.place[1] = st.Repository
		}
		return struct {
			io.Reader
			io.Closer
		}{io.MultiReader(bytes.NewReader(start), troubled{r, in}), r}, nil
	}
	return in
}

// troubled notes a failure of the store, which the recipe's reader would take for a flaw of the file.
type troubled struct {
	io.Reader
	in *input
}

func (t troubled) Read(p []byte) (int, error) {
	n, err := t.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		t.in.trouble = err
	}
	return n, err
}
