package project

import (
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// The documents that have a history.
const (
	MetaFile   = "_meta"
	ConfigFile = "_config"
)

// Document names the meta of a project or package, or the configuration of a project.
type Document struct {
	// Package is empty for the project's own.
	Project, Package string
	// Name is MetaFile or ConfigFile.
	Name string
	// Deleted looks at deleted projects and packages too.
	Deleted bool
}

// Revision is one state of a Document.
type Revision struct {
	Rev, Size     int64
	MD5           string
	Time          int64
	User, Comment string
}

const revisionColumns = `rev, size, md5, time, login, comment`

func (r *Revision) columns() []any {
	return []any{&r.Rev, &r.Size, &r.MD5, &r.Time, &r.User, &r.Comment}
}

type documentKey struct {
	project, pkg int64
	name         string
}

const whereDocument = ` FROM project_documents WHERE project = $1 AND package = $2 AND name = $3 `

func record(ctx context.Context, tx *db.Tx, k documentKey, content []byte, actor account.User, comment string) error {
	return tx.Exec(ctx, `INSERT INTO project_documents (project, package, name, content, `+revisionColumns+`)
		VALUES ($1, $2, $3, $4, (SELECT COALESCE(MAX(rev), 0) + 1`+whereDocument+`), $5, $6, $7, $8, $9)`,
		k.project, k.pkg, k.name, content, len(content), fmt.Sprintf("%x", md5.Sum(content)), time.Now().Unix(), actor.Login, comment)
}

func (s *Service) locate(ctx context.Context, actor account.User, d Document) (documentKey, error) {
	p, err := s.readable(ctx, s.db, actor, d.Project, d.Deleted)
	if err != nil {
		return documentKey{}, err
	}
	if d.Package == "" {
		return documentKey{p.ID, 0, d.Name}, nil
	}
	check := s.CheckReadPackage
	if d.Deleted {
		check = s.CheckReadDeleted
	}
	pkg, err := check(ctx, s.db, actor, d.Project, d.Package)
	if err != nil {
		return documentKey{}, err
	}
	return documentKey{pkg.Project.ID, pkg.ID, d.Name}, nil
}

// History returns the revisions of a document, the oldest first. A limit above 0 keeps only
// that many of the latest.
func (s *Service) History(ctx context.Context, actor account.User, d Document, limit int64) ([]Revision, error) {
	k, err := s.locate(ctx, actor, d)
	if err != nil {
		return nil, err
	}
	if limit <= 0 {
		limit = math.MaxInt64
	}
	revisions, err := db.All(ctx, s.db, (*Revision).columns,
		`SELECT `+revisionColumns+whereDocument+`ORDER BY rev DESC LIMIT $4`, k.project, k.pkg, k.name, limit)
	slices.Reverse(revisions)
	return revisions, err
}

// Read returns a document at rev, which is a number, or "latest" or empty. Before its first
// revision, which is also rev "0", a document is empty.
func (s *Service) Read(ctx context.Context, actor account.User, d Document, rev string) (r Revision, content []byte, err error) {
	k, err := s.locate(ctx, actor, d)
	if err != nil {
		return r, nil, err
	}
	var first, last int64 = 0, math.MaxInt64
	if rev != "" && rev != "latest" {
		if first, err = strconv.ParseInt(rev, 10, 64); err != nil {
			return r, nil, fault.Invalid("invalid_revision", "a revision of %s is a number, not %.40q", d.Name, rev)
		}
		last = first
	}
	err = s.db.Row(ctx, `SELECT `+revisionColumns+`, content`+whereDocument+`AND rev BETWEEN $4 AND $5 ORDER BY rev DESC LIMIT 1`,
		k.project, k.pkg, k.name, first, last).Scan(append(r.columns(), &content)...)
	switch {
	case !errors.Is(err, db.ErrNoRows):
		return r, content, err
	case first != 0:
		return r, nil, fault.NotFound("unknown_revision", "%s has no revision %d", d.Name, first)
	}
	return r, nil, nil
}
