package notify

import (
	"fmt"
	"math/rand/v2"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/check"
	"github.com/packhouse-build/packhouse/internal/publish"
)

func (s *Service) hearRepositories() {
	relay(s, func(e build.Round) notice {
		what := "has finished building for "
		if e.BuildID == "" {
			// As in OBS, it is one that no report can be about.
			what, e.BuildID = "has begun to build for ", fmt.Sprintf("%016x%016x-inprogress", rand.Uint64(), rand.Uint64())
		}
		return aboutRepository(e.Project, e.Repository, what+e.Arch, fields{"arch": e.Arch, "buildid": e.BuildID})
	}, "repo.build_started", "repo.build_finished")
	relay(s, func(e publish.Changed) notice {
		return aboutRepository(e.Project, e.Repository, fmt.Sprint("is ", e.State), fields{"state": e.State})
	})
	relay(s, func(e publish.Completed) notice {
		return aboutRepository(e.Project, e.Repository, fmt.Sprint("has publication ", e.Serial), fields{"buildid": decimal(e.Serial)})
	})
	relay(s, func(e publish.Tracked) notice {
		return aboutRepository(e.Project, e.Repository, "has other packages", fields{"payload": decimal(e.Serial)})
	})
	relay(s, checked, "request.status_report", "repo.status_report", "published.status_report")
}

func aboutRepository(project, repository, what string, more fields) notice {
	at := place{project: project}
	return notice{
		scope: scope{place: at}, title: project + "/" + repository + " " + what, link: at.page(),
		payload: more.with(fields{"project": project, "repo": repository}),
	}
}

func checked(e check.Reported) notice {
	what := fmt.Sprintf("has the result %s of the check %s", e.State, e.Name)
	n := aboutRepository(e.Project, e.Repository, what, fields{"arch": e.Arch, "buildid": e.BuildID})
	if e.Request != 0 {
		n = notice{scope: scope{request: e.Request}, title: fmt.Sprint("Request ", e.Request, " ", what), link: page("/request/show", decimal(e.Request)), payload: fields{"number": e.Request}}
	}
	n.who, n.payload = e.Who, n.payload.with(fields{"who": e.Who, "name": e.Name, "state": e.State, "url": e.URL, "short_description": e.Description})
	return n
}
