package publish

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
	"github.com/packhouse-build/packhouse/internal/index/splice"
	"github.com/packhouse-build/packhouse/internal/index/updateinfo"
	"github.com/packhouse-build/packhouse/internal/instance"
)

// compsFile, like updateinfo.File, is among the changed names when its document is to be made again.
const compsFile = "comps.xml"

var documentNames = []string{updateinfo.File, compsFile}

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
		return p.db.Row(ctx, `SELECT documents FROM publish_history WHERE repository = $1 AND serial = $2`, p.id, p.held).Scan(db.JSON(&p.next.Documents))
	}
	maps.Copy(p.next.Documents, p.last.Documents)
	for _, c := range p.claims {
		var text []byte
		var err error
		switch c.name {
		case updateinfo.File:
			if text, err = p.mergeUpdates(ctx, c); err == nil {
				err = p.writeDocument(ctx, "updateinfo", p.rpmCodec(), text)
			}
		case compsFile:
			if text, err = p.comps(ctx); err == nil {
				err = errors.Join(p.writeDocument(ctx, "group", splice.Plain, text), p.writeDocument(ctx, "group_gz", splice.Gzip, text))
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// writeDocument stores one, or drops it if it has no text.
func (p *publication) writeDocument(ctx context.Context, part rpmmd.Part, codec splice.Codec, text []byte) (err error) {
	if delete(p.next.Documents, part); len(text) > 0 {
		p.next.Documents[part], err = p.store(ctx, &draft{File: splice.File{Codec: codec, Head: text}, base: string(part), rpmmd: true}, index{})
	}
	return err
}

// mergeUpdates joins what the packages offer as updateinfo.xml, and reports those that are damaged.
func (p *publication) mergeUpdates(ctx context.Context, c *claim) ([]byte, error) {
	var texts [][]byte
	slices.SortFunc(c.offers, func(a, b offer) int { return strings.Compare(a.Package+"/"+a.Arch, b.Package+"/"+b.Arch) })
	for _, o := range c.offers {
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
			return nil, err
		}
	}
	if len(texts) == 0 {
		return nil, nil
	}
	return updateinfo.Merge(texts)
}

// comps returns the project's patterns as groups for dnf.
func (p *publication) comps(ctx context.Context) ([]byte, error) {
	if !p.formats.Comps {
		return nil, nil
	}
	var groups []byte
	err := instance.EachPattern(ctx, p.db, p.ProjectID, func(name string, content []byte) error {
		more, err := rpmmd.Groups(content, strings.TrimSuffix(name, ".xml"))
		if groups = append(groups, more...); err != nil {
			return fmt.Errorf("pattern %s: %w", name, err)
		}
		return nil
	})
	if err != nil || len(groups) == 0 {
		return nil, err
	}
	return rpmmd.Comps(groups), nil
}

func (s *Service) patternChanged(ctx context.Context, tx *db.Tx, e instance.PatternChanged) error {
	all, err := db.All(ctx, tx, func(r *repository) []any { return []any{&r.id, db.JSON(&r.options)} },
		`SELECT id, options FROM publish_repositories WHERE project_id = $1 AND wanted`, e.ProjectID)
	for _, r := range all {
		if err == nil && r.options.Settings().Comps {
			err = errors.Join(reconsider(ctx, tx, r.id, compsFile), s.republish(ctx, tx, `id = $1`, r.id))
		}
	}
	return err
}
