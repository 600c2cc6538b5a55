package source

import (
	"cmp"
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// brokenLink says why a link cannot be expanded. To the caller it is a fault with the code
// "expand_error", and with the words that osc looks for.
type brokenLink struct {
	info      *obsxml.LinkInfo
	attempted string
}

func (b *brokenLink) Error() string { return "bad link: " + b.info.Error }
func (b *brokenLink) Unwrap() error { return fault.Invalid("expand_error", "%s", b.Error()) }

func broken(hops []hop, attempted string, cause error) error {
	if fault.KindOf(cause) == 0 {
		return cause
	}
	info := &obsxml.LinkInfo{}
	if len(hops) > 0 {
		info = hops[0].info()
	}
	info.Error, info.Linked = cause.Error(), targets(hops)
	return &brokenLink{info, attempted}
}

func targets(hops []hop) []obsxml.Linked {
	linked := make([]obsxml.Linked, 0, len(hops))
	for _, h := range hops {
		if linked = append(linked, h.to); h.owner != "" {
			linked = append(linked, obsxml.Linked{Project: h.owner, Package: h.to.Package})
		}
	}
	return linked
}

// linkedMD5 is OBS's hash of an expansion. It covers both sides, and not the files that result.
func linkedMD5(target, own string) string {
	return fmt.Sprintf("%x", md5.Sum([]byte(target+"  /LINK\n"+own+"  /LOCAL\n")))
}

// expand returns the files that t stands for, which is t itself unless it is a link. What is
// wrong with a link is a *brokenLink.
func (s *Service) expand(ctx context.Context, q db.Querier, t *Tree, linkRev string) (*Tree, error) {
	hops, end, err := s.chain(ctx, q, t, linkRev)
	if err != nil {
		return nil, broken(hops, "", err)
	}
	result := end
	for i, h := range slices.Backward(hops) {
		next := &Tree{Revision: h.Revision, Pending: h.Pending, Package: h.Package, Link: h.info(), Expanded: true}
		next.SrcMD5, next.VRev, next.Time = linkedMD5(result.SrcMD5, h.SrcMD5), expandedVRev(hops[i:], end), max(h.Time, result.Time)
		next.Link.SrcMD5, next.Link.LSrcMD5, next.Link.Linked = result.SrcMD5, h.SrcMD5, targets(hops[i:])
		if err := s.fill(ctx, q, next, h, result); err != nil && i == 0 {
			return nil, broken(hops, next.SrcMD5, err)
		} else if err != nil {
			return nil, broken(hops, "", within(h.Tree, hops[:i], err))
		}
		result = next
	}
	return result, nil
}

// facts are what is kept of an expansion, besides its files.
type facts struct {
	Revision Revision         `json:"revision"`
	Link     *obsxml.LinkInfo `json:"link"`
}

const expansionQuery = `FROM source_expansions e JOIN source_trees t ON t.package = e.package AND t.srcmd5 = e.srcmd5
	WHERE e.package = $1 AND e.generation = $2 AND e.srcmd5 = $3`

// fill gives an expansion its files. It works them out only once, and stores them even for a
// reader, who may come back for them when the target has moved on.
func (s *Service) fill(ctx context.Context, q db.Querier, t *Tree, h hop, target *Tree) error {
	pkg := t.Package
	err := q.Row(ctx, `SELECT t.files `+expansionQuery, pkg.ID, pkg.Generation, t.SrcMD5).Scan(db.JSON(&t.Files))
	if !errors.Is(err, db.ErrNoRows) {
		return err
	}
	if t.Files, err = s.apply(ctx, q, h, target); err != nil || pkg.ID == 0 {
		return err
	}
	store := func(tx *db.Tx) (err error) {
		if t.Files, err = s.keepTree(ctx, tx, pkg.ID, t.SrcMD5, t.Files); err != nil {
			return err
		}
		return tx.Exec(ctx, `INSERT INTO source_expansions (package, generation, srcmd5, facts) VALUES ($1, $2, $3, $4)
			ON CONFLICT DO NOTHING`, pkg.ID, pkg.Generation, t.SrcMD5, db.JSON(&facts{t.Revision, t.Link}))
	}
	if tx, ok := q.(*db.Tx); ok {
		return store(tx)
	}
	return s.db.Update(ctx, store)
}

// recall returns an earlier expansion, unless its target has been protected from the link since.
func (s *Service) recall(ctx context.Context, q db.Querier, pkg *project.Package, srcmd5 string) (*Tree, error) {
	var kept facts
	t := &Tree{Package: pkg, Expanded: true}
	err := q.Row(ctx, `SELECT e.facts, t.files `+expansionQuery, pkg.ID, pkg.Generation, srcmd5).Scan(db.JSON(&kept), db.JSON(&t.Files))
	if errors.Is(err, db.ErrNoRows) {
		return nil, unknownRevision(srcmd5)
	} else if err != nil {
		return nil, err
	}
	t.Revision, t.Link = kept.Revision, kept.Link
	for _, to := range t.Link.Linked {
		from, err := s.projects.CheckReadDeleted(ctx, q, account.System, to.Project, to.Package)
		if fault.KindOf(err) == fault.KindNotFound {
			from, err = s.projects.CheckReadPackage(ctx, q, account.System, to.Project, to.Package)
		}
		if fault.KindOf(err) == fault.KindNotFound {
			continue
		} else if err != nil {
			return nil, err
		}
		if ok, err := s.projects.Flows(ctx, q, obsxml.SourceAccess, from.Place(), pkg.Place()); !ok {
			return nil, cmp.Or(err, unknownRevision(srcmd5))
		}
	}
	return t, nil
}
