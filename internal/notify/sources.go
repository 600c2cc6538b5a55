package notify

import (
	"context"
	"fmt"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// maxListedFiles bounds the files that the notice of a commit names.
const maxListedFiles = 100

func (s *Service) hearSources() {
	relay(s, func(e project.Created) notice { return changed(e.Change, "", "created") })
	relay(s, func(e project.Updated) notice { return changed(e.Change, "", "changed the meta of") })
	relay(s, func(e project.Configured) notice {
		return commented(e.Change, "", "changed the configuration of", fields{"files": "Modified:\n  _config\n"})
	})
	relay(s, func(e project.Deleted) notice { return commented(e.Change, "", "deleted", nil) })
	relay(s, func(e project.Undeleted) notice { return commented(e.Change, "", "undeleted", nil) })
	relay(s, func(e project.PackageCreated) notice { return changed(e.Change, e.Package, "created") })
	relay(s, func(e project.PackageUpdated) notice { return changed(e.Change, e.Package, "changed the meta of") })
	relay(s, func(e project.PackageDeleted) notice { return commented(e.Change, e.Package, "deleted", nil) })
	relay(s, func(e project.PackageUndeleted) notice { return commented(e.Change, e.Package, "undeleted", nil) })
	relay(s, func(e branch.Branched) notice {
		n := changed(project.Change{Project: e.Project, User: e.User}, e.Package, "branched")
		n.other = e.TargetProject
		n.payload = n.payload.with(fields{"targetproject": e.TargetProject, "targetpackage": e.TargetPackage, "user": e.User})
		return n
	})
	hear(s, forPrograms, s.committed)
}

// changed is the notice of what a user has done to a project, or to a package in it.
func changed(c project.Change, pkg, verb string) notice {
	at := place{c.Project, pkg}
	return notice{
		who: c.User, scope: scope{place: at}, title: fmt.Sprintf("%s %s %s", c.User, verb, at), link: at.page(),
		payload: fields{"project": c.Project, "package": pkg, "sender": c.User},
	}
}

// commented is changed with the user's comment, which is as protected as the history that it is in.
func commented(c project.Change, pkg, verb string, more fields) notice {
	n := changed(c, pkg, verb)
	n.sources, n.text, n.payload = true, c.Comment, n.payload.with(fields{"comment": c.Comment}).with(more)
	return n
}

func (s *Service) committed(ctx context.Context, e source.Committed) ([]notice, error) {
	n := commented(e.Change, e.Package, fmt.Sprint("committed revision ", e.Rev, " of"), fields{"user": e.User, "rev": decimal(e.Rev), "requestid": decimal(e.Request)})
	var trees [2]*source.Tree
	for i := range trees {
		var err error
		trees[i], err = s.o.Sources.Tree(ctx, account.System, source.Ref{Project: e.Project, Package: e.Package, Rev: fmt.Sprint(e.Rev - 1 + int64(i)), Deleted: true})
		if err != nil || i == 1 && trees[i].SrcMD5 != e.SrcMD5 {
			// If the revision is gone, or another package has taken the name, the commit is still news.
			return []notice{n}, fault.UnlessRefused(err)
		}
	}
	was, is := trees[0], trees[1]
	n.payload["files"] = listChanges(was.Files, is.Files)
	if was.Version == is.Version || was.Rev == 0 || was.Version == source.UnknownVersion || is.Version == source.UnknownVersion {
		return []notice{n}, nil
	}
	moved := n
	moved.key, moved.title = "package.version_change", fmt.Sprintf("%s went from version %s to %s", n.place, was.Version, is.Version)
	moved.payload = n.payload.with(fields{"oldversion": was.Version, "newversion": is.Version})
	return []notice{n, moved}, nil
}

// listChanges names the files that differ, in OBS's layout.
func listChanges(was, is []source.File) string {
	changes := map[string][]string{}
	for _, f := range is {
		if old, found := source.Find(was, f.Name); !found {
			changes["Added"] = append(changes["Added"], f.Name)
		} else if old.Blob != f.Blob {
			changes["Modified"] = append(changes["Modified"], f.Name)
		}
	}
	for _, f := range was {
		if _, found := source.Find(is, f.Name); !found {
			changes["Deleted"] = append(changes["Deleted"], f.Name)
		}
	}
	var text strings.Builder
	for _, how := range []string{"Added", "Deleted", "Modified"} {
		if names := changes[how]; len(names) > 0 {
			fmt.Fprintf(&text, "%s:\n  %s\n\n", how, strings.Join(names[:min(len(names), maxListedFiles)], "\n  "))
		}
	}
	return text.String()
}
