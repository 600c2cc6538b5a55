package source

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// PutIn commits one small file as part of a larger action, unless the package has it already.
func (s *Service) PutIn(ctx context.Context, tx *db.Tx, actor account.User, target Target, name string, content []byte) (*Tree, error) {
	head, err := s.headFor(ctx, tx, actor, target)
	if err == nil {
		head, err = s.expand(ctx, tx, head, "")
	}
	if err != nil {
		return nil, err
	}
	if old, _ := Find(head.Files, name); old.Blob == blob.Sum(content) {
		return head, nil
	}
	f, err := s.made(ctx, name, content)
	if err != nil {
		return nil, err
	}
	target.KeepLink = true
	return s.commitIn(ctx, tx, actor, change{Target: target, files: exactly(with(head.Files, f))})
}

// LinkIn makes a package, which exists, a link with no files of its own.
func (s *Service) LinkIn(ctx context.Context, tx *db.Tx, actor account.User, target Target, link *obsxml.SourceLink) error {
	f, err := s.linkFile(ctx, link)
	if err == nil {
		_, err = s.commitIn(ctx, tx, actor, change{Target: target, files: exactly([]File{f})})
	}
	return err
}

// Unpin lets a link follow its target again.
func (s *Service) Unpin(ctx context.Context, tx *db.Tx, actor account.User, target Target) error {
	head, err := s.headFor(ctx, tx, actor, target)
	if err != nil || !head.isLink() {
		return err
	}
	h, err := s.linkOf(ctx, head)
	if err != nil || h.link.Rev == "" {
		return err
	}
	link := *h.link
	link.Rev, link.VRev = "", ""
	f, err := s.linkFile(ctx, &link)
	if err == nil {
		_, err = s.commitIn(ctx, tx, actor, change{Target: target, files: exactly(with(head.Files, f)), anyLink: true})
	}
	return err
}

func (s *Service) headFor(ctx context.Context, q db.Querier, actor account.User, target Target) (*Tree, error) {
	pkg, err := s.writable(ctx, q, actor, target)
	if err != nil {
		return nil, err
	}
	return s.tree(ctx, q, pkg, Latest)
}

// XML returns the text of a file that is a document, or nil if there is no such file.
func (s *Service) XML(ctx context.Context, files []File, name string) ([]byte, error) {
	switch f, ok := Find(files, name); {
	case !ok:
		return nil, nil
	case f.Size == 0:
		return []byte{}, nil
	case f.Size > obsxml.MaxSize:
		return nil, fault.TooLarge("too_large", "%s is larger than %d bytes", name, obsxml.MaxSize)
	default:
		return blob.ReadAll(ctx, s.blobs, f.Blob)
	}
}

// EverHolding names the packages of a project that have, or once had, a file of that name.
func (s *Service) EverHolding(ctx context.Context, q db.Querier, projectID int64, file string) ([]string, error) {
	return db.Column[string](ctx, q, `SELECT k.name FROM packages k WHERE k.project = $1 AND NOT k.deleted
		AND EXISTS (SELECT 1 FROM source_files f WHERE f.package = k.id AND f.name = $2) ORDER BY k.name`, projectID, file)
}

// Channels returns the packages, hidden ones too, that have or once had a _channel.
func (s *Service) Channels(ctx context.Context, q db.Querier) ([]obsxml.Linked, error) {
	return db.All(ctx, q, func(l *obsxml.Linked) []any { return []any{&l.Project, &l.Package} },
		`SELECT p.name, k.name FROM packages k JOIN projects p ON p.id = k.project
		WHERE k.id IN (SELECT package FROM source_files WHERE name = '_channel') AND NOT k.deleted AND NOT p.deleted ORDER BY 1, 2`)
}
