package api

import (
	"math"
	"net/http"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

// workerRoutes are the protocol that package job describes.
func (s *server) workerRoutes() []route {
	const jobs = job.Prefix + "jobs/{id}/"
	routes := []route{
		{pattern: "POST " + job.Prefix + "claim", summary: "Wait for a job.", handle: s.ofSlot(s.claim)},
		{pattern: "POST " + job.Prefix + "leave", summary: "Say that a worker's slot stops.", handle: s.ofSlot(s.leave)},
		{pattern: "GET " + jobs + "blobs/{hash}", summary: "Download one of a job's inputs.", handle: s.leased(s.jobInput)},
		{pattern: "POST " + jobs + "heartbeat", summary: "Keep a job's lease.", handle: s.leased(s.heartbeat)},
		{pattern: "POST " + jobs + "log", summary: "Add to a job's log.", params: "offset", handle: s.leased(s.appendLog), maxBody: job.MaxLogChunk},
		{pattern: "POST " + jobs + "answer", summary: "Tell what a recipe needs, and learn whether to build.", handle: s.leased(s.answer), maxBody: job.MaxAnswer},
		// The service knows how much room a job has left.
		{pattern: "PUT " + jobs + "results/{name}", summary: "Upload one of a job's results.", handle: s.leased(s.putResult), maxBody: math.MaxInt64},
		{pattern: "POST " + jobs + "finish", summary: "End a job.", handle: s.leased(s.finish)},
	}
	for i := range routes {
		routes[i].auth = authOwn
	}
	return append(routes, s.fleetRoutes()...)
}

func (s *server) checkWorker(c *call) (*build.Credential, error) {
	c.w.Header().Set(job.VersionHeader, job.Spoken.String())
	by, err := s.Builds.CheckWorkerToken(c.ctx, strings.TrimPrefix(c.r.Header.Get("Authorization"), "Bearer "))
	if err != nil {
		c.w.Header().Set("WWW-Authenticate", "Bearer")
		return nil, err
	}
	return by, job.Spoken.CheckWorker(c.r.Header.Get(job.VersionHeader))
}

func (s *server) ofSlot(handle func(*call, *build.Credential, job.Claim) error) func(*call) error {
	return func(c *call) error {
		by, err := s.checkWorker(c)
		if err != nil {
			return err
		}
		var claim job.Claim
		if err := c.readJSON(&claim); err != nil {
			return err
		}
		return handle(c, by, claim)
	}
}

func (s *server) leased(handle func(*call, build.Lease) error) func(*call) error {
	return func(c *call) error {
		if _, err := s.checkWorker(c); err != nil {
			return err
		}
		id, err := strconv.ParseInt(c.path("id"), 10, 64)
		if err != nil {
			return fault.NotFound("unknown_job", "%.60q is not the number of a job", c.path("id"))
		}
		return handle(c, build.Lease{Build: id, Secret: c.r.Header.Get(job.LeaseHeader)})
	}
}

func (s *server) leave(c *call, by *build.Credential, claim job.Claim) error {
	return s.Builds.Leave(c.ctx, by, claim)
}

func (s *server) claim(c *call, by *build.Credential, claim job.Claim) error {
	j, err := s.Builds.ClaimWith(c.ctx, by, claim)
	if err != nil {
		return err
	}
	if j == nil {
		c.w.WriteHeader(http.StatusNoContent)
		return nil
	}
	return c.json(j)
}

func (s *server) jobInput(c *call, l build.Lease) error {
	content, err := s.Builds.Input(c.ctx, l, blob.ID(c.path("hash")))
	if err != nil {
		return err
	}
	defer content.Close()
	return c.download(c.path("hash"), c.path("hash"), content)
}

func (s *server) heartbeat(c *call, l build.Lease) error { return s.Builds.Heartbeat(c.ctx, l) }

func (s *server) appendLog(c *call, l build.Lease) error {
	offset, err := c.number("offset", -1)
	if err != nil {
		return err
	}
	data, err := c.readBody()
	if err != nil {
		return err
	}
	return s.Builds.AppendLog(c.ctx, l, offset, data)
}

func (s *server) answer(c *call, l build.Lease) error {
	text, err := c.readBody()
	if err != nil {
		return err
	}
	verdict, err := s.Builds.Answer(c.ctx, l, text)
	if err != nil {
		return err
	}
	return c.json(verdict)
}

func (s *server) putResult(c *call, l build.Lease) error {
	return s.Builds.PutResult(c.ctx, l, c.path("name"), c.body)
}

func (s *server) finish(c *call, l build.Lease) error {
	var report job.Report
	if err := c.readJSON(&report); err != nil {
		return err
	}
	return s.Builds.Finish(c.ctx, l, report)
}
