package notify

import (
	"context"
	"fmt"
	"strings"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// logRef names the log of one build.
type logRef struct {
	Unit, Repository, Arch string
	Build                  int64
}

func (s *Service) hearBuilds() {
	hear(s, forPeople, s.built, "package.build_fail")
	hear(s, forPrograms, s.built, "package.build_success", "package.build_unchanged")
}

func (s *Service) built(ctx context.Context, e build.Ended) ([]notice, error) {
	b, err := s.o.Builds.Recall(ctx, e.Build)
	if err != nil {
		return nil, err
	}
	pkg, _, _ := strings.Cut(e.Package, ":")
	unit, target := e.Project+"/"+e.Package, e.Repository+"/"+e.Arch
	n := notice{
		scope: scope{place: place{e.Project, pkg}},
		title: fmt.Sprintf("%s was built in %s", unit, target),
		link:  page("/package/live_build_log", e.Project, e.Package, e.Repository, e.Arch),
		payload: fields{
			"project": e.Project, "package": e.Package, "repository": e.Repository, "arch": e.Arch,
			"rev": decimal(b.Rev), "srcmd5": b.SrcMD5, "verifymd5": b.SrcMD5, "reason": e.Reason, "buildtype": b.Kind,
			"readytime": decimal(b.Ready), "starttime": decimal(b.Started), "endtime": decimal(b.Ended),
			"workerid": b.Worker, "hostarch": b.HostArch,
			"versrel": b.VersRel(), "bcnt": fmt.Sprint(b.Counter.Builds), "release": fmt.Sprint(b.Counter.Commits, ".", b.Counter.Builds),
		},
	}
	if b.FailedBefore > 0 {
		n.payload["previouslyfailed"] = "1"
	}
	if e.Code == plan.Succeeded || e.Code == build.Unchanged {
		return []notice{n}, nil
	}
	n.title, n.payload["successive_failcount"] = fmt.Sprintf("Build failure of %s in %s", unit, target), fmt.Sprint(b.FailedBefore+1)
	if b.SameSources {
		// People know already, and a broken package may be built again with every change below it.
		return []notice{n}, nil
	}
	n.topic, n.text = buildFail, fmt.Sprintf("Revision %d, built because of: %s.", b.Rev, e.Reason)
	n.letter = letter{
		Thread:  "build " + unit + " " + target,
		Log:     &logRef{e.Package, e.Repository, e.Arch, e.Build},
		Headers: map[string]string{"X-OBS-Package": unit, "X-OBS-Repository": target, "X-OBS-Worker": b.Worker, "X-OBS-Rebuild-Reason": string(e.Reason)},
	}
	a := s.audience(ctx)
	a.around(n.place)
	return a.of(n)
}
