package api

import (
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/release"
)

func (s *server) releaseRoutes() []route {
	// A release is never put off, so nodelay asks for what happens anyway.
	const params = "repository arch target_project target_repository comment nodelay setrelease"
	return []route{
		{pattern: "POST /source/{project}?cmd=release", summary: "Release all packages of a project.", params: params, handle: s.release},
		{pattern: "POST /source/{project}/{package}?cmd=release", summary: "Release a package's sources and binaries.", params: params, handle: s.release},
	}
}

func (s *server) release(c *call) error {
	if c.param("setrelease") != "" {
		return fault.Invalid("unsupported", "setrelease renames images, and Packhouse releases packages under the names that they were built with")
	}
	return c.done(s.Releases.Release(c.ctx, c.actor, release.Order{
		Project: c.path("project"), Package: c.path("package"), Repository: c.param("repository"), Arch: c.param("arch"),
		TargetProject: c.param("target_project"), TargetRepository: c.param("target_repository"), Comment: c.param("comment"),
	}))
}
