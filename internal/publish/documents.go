package publish

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
	"github.com/packhouse-build/packhouse/internal/index/splice"
	"github.com/packhouse-build/packhouse/internal/index/updateinfo"
	"github.com/packhouse-build/packhouse/internal/instance"
)

// patternsFile, like updateinfo.File, is among the changed names when its documents are to be made again.
const patternsFile = "patterns.xml"

const updatesPart rpmmd.Part = "updateinfo"

// MaxUpdates bounds a repository's updateinfo.xml files together, in bytes, as they are merged in memory.
const MaxUpdates = 256 << 20

var documentNames = []string{updateinfo.File, patternsFile}

// documents are the indexes of rpm-md that are not made of items' entries, by their type in repomd.xml.
type documents map[rpmmd.Part]index

// writeDocuments fills in p.next.Documents. A rollback takes those of its publication, as an
// update that is announced must be there to install.
func (p *publication) writeDocuments(ctx context.Context) error {
	p.next.Documents = documents{}
	if !p.formats.RPMMD {
		return nil
	}
	if p.held != 0 {
		return p.restoreDocuments(ctx)
	}
	maps.Copy(p.next.Documents, p.last.Documents)
	for _, c := range p.claims {
		var err error
		switch c.name {
		case updateinfo.File:
			err = p.writeUpdates(ctx, c)
		case patternsFile:
			err = p.writePatterns(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// restoreDocuments leaves out what the updates say of packages that have been recalled since.
func (p *publication) restoreDocuments(ctx context.Context) error {
	var stale bool
	err := p.db.Row(ctx, `SELECT documents, stale FROM publish_history WHERE repository = $1 AND serial = $2`, p.id, p.held).Scan(db.JSON(&p.next.Documents), &stale)
	x, has := p.next.Documents[updatesPart]
	if err != nil || !stale || !has {
		return err
	}
	paths, err := db.Column[string](ctx, p.db, `SELECT path FROM publish_files WHERE repository = $1 AND role = $2 AND `+inPublication("$3"), p.id, Package, p.held)
	if err != nil {
		return err
	}
	left := make(map[string]bool, len(paths))
	for _, at := range paths {
		left[path.Base(at)] = true
	}
	var text []byte
	err = p.read(ctx, File{updateinfo.File, x.Blob, x.Size}, func(r io.ReadSeeker) error {
		plain, err := compress.NewReader(r)
		if err != nil {
			return err
		}
		defer plain.Close()
		text, err = updateinfo.Narrow(plain, func(file string) bool { return left[file] })
		return err
	})
	if _, lost := errors.AsType[damage](err); err != nil && !lost {
		return err
	}
	return p.writeDocument(ctx, updatesPart, p.rpmCodec(), text)
}

// writeDocument stores one, or drops it if it has no text.
func (p *publication) writeDocument(ctx context.Context, part rpmmd.Part, codec splice.Codec, text []byte) (err error) {
	if delete(p.next.Documents, part); len(text) > 0 {
		p.next.Documents[part], err = p.store(ctx, &draft{File: splice.File{Codec: codec, Head: text}, base: string(part), rpmmd: true}, index{})
	}
	return err
}

// writeUpdates joins what the packages offer as updateinfo.xml, and reports those that are damaged.
func (p *publication) writeUpdates(ctx context.Context, c *claim) (err error) {
	var texts [][]byte
	var total int64
	for _, o := range slices.Backward(c.offers) {
		if total += o.file().Size; total > MaxUpdates {
			c.omit(o, fmt.Sprintf("with the later ones, the repository's updates have more than %d bytes", MaxUpdates))
			continue
		}
		err := p.read(ctx, o.file(), func(r io.ReadSeeker) error {
			text, err := io.ReadAll(compress.LimitReader(r, updateinfo.MaxSize))
			if err == nil {
				_, err = updateinfo.Parse(text)
			}
			if err == nil {
				texts = append(texts, text)
			}
			return err
		})
		if flaw, ok := errors.AsType[damage](err); ok {
			c.omit(o, flaw.Error())
		} else if err != nil {
			return err
		}
	}
	var merged []byte
	if len(texts) > 0 {
		if merged, err = updateinfo.Merge(texts); err != nil {
			return err
		}
	}
	return p.writeDocument(ctx, updatesPart, p.rpmCodec(), merged)
}

// writePatterns gives the project's patterns to zypper, and as groups to dnf.
func (p *publication) writePatterns(ctx context.Context) error {
	var all []rpmmd.Pattern
	if p.formats.Patterns || p.formats.Comps {
		err := instance.EachPattern(ctx, p.db, p.ProjectID, func(name string, content []byte) error {
			more, err := rpmmd.ReadPatterns(content, strings.TrimSuffix(name, ".xml"))
			if all = append(all, more...); err != nil {
				return fmt.Errorf("pattern %s: %w", name, err)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	var patterns, comps []byte
	if p.formats.Patterns && len(all) > 0 {
		patterns = rpmmd.Patterns(all)
	}
	if p.formats.Comps && len(all) > 0 {
		comps = rpmmd.Comps(all)
	}
	return errors.Join(p.writeDocument(ctx, "patterns", p.rpmCodec(), patterns),
		p.writeDocument(ctx, "group", splice.Plain, comps), p.writeDocument(ctx, "group_gz", splice.Gzip, comps))
}

func (s *Service) patternChanged(ctx context.Context, tx *db.Tx, e instance.PatternChanged) error {
	all, err := db.All(ctx, tx, func(r *repository) []any { return []any{&r.id, db.JSON(&r.options)} },
		`SELECT id, options FROM publish_repositories WHERE project_id = $1 AND wanted`, e.ProjectID)
	for _, r := range all {
		if formats := r.options.Settings().Formats; err == nil && (formats.Patterns || formats.Comps) {
			err = errors.Join(reconsider(ctx, tx, r.id, patternsFile), s.republish(ctx, tx, `id = $1`, r.id))
		}
	}
	return err
}
