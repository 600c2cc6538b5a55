package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

type inspectOptions struct {
	json bool
	keys []string
	tags []string
}

func inspectCommand() *cobra.Command {
	var o inspectOptions
	cmd := &cobra.Command{
		Use:   "inspect [--json] [--key FILE]... PACKAGE...",
		Short: "Show and check RPM and Debian packages",
		Long: "Inspect shows the headers, dependencies, files, scripts, digests and signatures of RPM and Debian packages.\n" +
			"It fails if a package is damaged or, with --key, if none of the keys has signed it.",
		Example: "  packhouse inspect --key repomd.xml.key plum-1.0-1.1.x86_64.rpm",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, files []string) error {
			return o.run(cmd.Context(), cmd.OutOrStdout(), files)
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&o.json, "json", false, "print one JSON object a line")
	flags.StringArrayVar(&o.keys, "key", nil, "verify signatures with the public keys in `FILE`")
	flags.StringSliceVar(&o.tags, "tag", nil, "show an RPM's header tag `NAME`, or \"all\", instead of the usual ones")
	return cmd
}

// inspection is all that is shown of one package. For a damaged one it has what could be read.
type inspection struct {
	File   string         `json:"file"`
	Format pkginfo.Format `json:"format,omitempty"`
	// FormatVersion is RPM's.
	FormatVersion int    `json:"formatversion,omitempty"`
	Name          string `json:"name,omitempty"`
	Epoch         string `json:"epoch,omitempty"`
	Version       string `json:"version,omitempty"`
	Release       string `json:"release,omitempty"`
	Arch          string `json:"arch,omitempty"`
	Source        string `json:"source,omitempty"`
	Size          int64  `json:"size,omitempty"`
	Digest        string `json:"digest,omitempty"`
	Content       string `json:"content,omitempty"`

	Headers      inspectedFields      `json:"headers,omitempty"`
	Dependencies inspectedFields      `json:"dependencies,omitempty"`
	Files        []inspectedFile      `json:"files,omitempty"`
	Scripts      []inspectedScript    `json:"scripts,omitempty"`
	Changelog    []inspectedChange    `json:"changelog,omitempty"`
	Digests      []inspectedDigest    `json:"digests,omitempty"`
	Signatures   []inspectedSignature `json:"signatures,omitempty"`
	Error        string               `json:"error,omitempty"`
}

type inspectedFile struct {
	Path   string   `json:"path"`
	Mode   string   `json:"mode"`
	Size   int64    `json:"size"`
	User   string   `json:"user"`
	Group  string   `json:"group"`
	Link   string   `json:"link,omitempty"`
	Digest string   `json:"digest,omitempty"`
	Flags  []string `json:"flags,omitempty"`
}

type inspectedScript struct {
	Kind        string   `json:"kind"`
	Interpreter []string `json:"interpreter,omitempty"`
	On          []string `json:"on,omitempty"`
	Body        string   `json:"body"`
}

type inspectedChange struct {
	Time   time.Time `json:"time"`
	Author string    `json:"author"`
	Text   string    `json:"text"`
}

type inspectedDigest struct {
	Of        string `json:"of"`
	Algorithm string `json:"algorithm"`
	Value     string `json:"value,omitempty"`
	Status    string `json:"status"`
}

type inspectedSignature struct {
	Of        string    `json:"of"`
	KeyID     string    `json:"keyid,omitempty"`
	Algorithm string    `json:"algorithm,omitempty"`
	Created   time.Time `json:"created,omitzero"`
	Status    string    `json:"status"`
	// Detail is the signer's name, or why the signature does not count.
	Detail string `json:"detail,omitempty"`
}

// The states of a digest or a signature.
const (
	checkOK      = "ok"
	checkBad     = "bad"
	checkSkipped = "unchecked"
)

// inspector has what applies to all packages.
type inspector struct {
	// ring is nil without --key.
	ring    *pgp.Ring
	tags    []rpm.Tag
	allTags bool
}

func (o inspectOptions) run(ctx context.Context, out io.Writer, files []string) error {
	in, err := o.inspector()
	if err != nil {
		return err
	}
	write := writeInspectionText
	if o.json {
		write = writeInspectionJSON
	}
	var failures []error
	for _, file := range files {
		report := &inspection{File: file}
		if err := in.inspect(ctx, report); ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			report.Error = err.Error()
			failures = append(failures, errors.New(printable(file+": "+report.Error)))
		}
		if err := write(out, report); err != nil {
			return err
		}
	}
	return errors.Join(failures...)
}

func (o inspectOptions) inspector() (*inspector, error) {
	in := new(inspector)
	for _, name := range o.tags {
		if tag, ok := rpm.TagByName(name); ok {
			in.tags = append(in.tags, tag)
		} else if name == "all" {
			in.allTags = true
		} else {
			return nil, fmt.Errorf("--tag: RPM headers have no tag %q", name)
		}
	}
	var keys [][]byte
	for _, file := range o.keys {
		data, err := readKeyFile(file)
		if err == nil {
			keys = append(keys, data)
			in.ring, err = pgp.ReadRing(keys...)
		}
		if err != nil {
			return nil, fmt.Errorf("--key %s: %w", file, err)
		}
	}
	return in, nil
}

func readKeyFile(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, pgp.MaxRingSize+1))
}

func (in *inspector) inspect(ctx context.Context, report *inspection) error {
	info, err := os.Stat(report.File)
	if err != nil {
		return errors.Unwrap(err) // the file's name is shown anyway
	} else if !info.Mode().IsRegular() {
		return errors.New("not a regular file")
	}
	f, err := os.Open(report.File)
	if err != nil {
		return errors.Unwrap(err)
	}
	defer f.Close()
	defer context.AfterFunc(ctx, func() { f.Close() })()
	open := func() *io.SectionReader { return io.NewSectionReader(f, 0, info.Size()) }
	magic, err := io.ReadAll(io.LimitReader(open(), int64(len(deb.Magic))))
	switch {
	case err != nil:
		return err
	case string(magic) == deb.Magic:
		err = in.inspectDeb(report, open)
	case string(magic[:min(len(magic), len(rpm.Magic))]) == rpm.Magic:
		err = in.inspectRPM(report, open)
	default:
		return errors.New("neither an RPM nor a Debian package")
	}
	return cmp.Or(err, in.judge(report.Signatures))
}

func (r *inspection) identify(b pkginfo.Binary) {
	r.Format, r.Name, r.Epoch, r.Version, r.Release, r.Arch, r.Source = b.Format, b.Name, b.Epoch, b.Version, b.Release, b.Arch, b.Source
	r.Size, r.Digest, r.Content = b.Size, b.Digest, b.Content
}

// signature describes a detached signature, and verifies it if there are keys.
func (in *inspector) signature(of string, data []byte, signed io.Reader) inspectedSignature {
	s := inspectedSignature{Of: of, Status: checkSkipped}
	info, err := pgp.ReadSignature(data)
	if err != nil {
		s.Detail = err.Error()
		return s
	}
	s.KeyID, s.Algorithm, s.Created = info.KeyID, info.Algorithm+"/"+algorithmName(info.Hash), info.Created.UTC()
	if in.ring == nil {
		return s
	}
	// A package stays valid when the key that signed it expires.
	switch signer, err := in.ring.Verify(signed, data, time.Time{}); {
	case err == nil:
		s.Status, s.Detail = checkOK, signer.UserID
	case errors.Is(err, pgp.ErrUnknownKey), errors.Is(err, pgp.ErrWeak):
		s.Detail = err.Error()
	default:
		s.Status, s.Detail = checkBad, err.Error()
	}
	return s
}

// judge wants, if there are keys, one good signature and no bad one.
func (in *inspector) judge(signatures []inspectedSignature) error {
	if in.ring == nil {
		return nil
	}
	verdict := errors.New("it is not signed")
	for _, s := range signatures {
		switch {
		case s.Status == checkBad:
			return errors.New(s.Detail)
		case s.Status == checkOK:
			verdict = nil
		case verdict != nil:
			verdict = errors.New(s.Detail)
		}
	}
	return verdict
}
