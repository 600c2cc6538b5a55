package api

import (
	"encoding/xml"
	"slices"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

func (s *server) workerStatusRoutes() []route {
	return []route{
		{pattern: "GET /worker/_status", summary: "List the workers and their jobs.", handle: s.workerStatus},
		{pattern: "GET /build/_workerstatus", summary: "List the workers, as /worker/_status does.", handle: s.workerStatus},
		{pattern: "GET /worker/{worker}", summary: "Describe one worker.", handle: s.workerInfo},
		{pattern: "POST /worker?cmd=checkconstraints", summary: "List the workers that meet a package's constraints.", params: "project repository arch package", reads: true, handle: s.checkConstraints},
	}
}

// workerID is how OBS's routes name a slot.
func workerID(w build.Worker) string { return w.Machine.Arch + ":" + w.Name }

func (s *server) workerStatus(c *call) error {
	workers, err := s.Builds.Workers(c.ctx, c.actor)
	if err != nil {
		return err
	}
	type slot struct {
		XMLName    xml.Name
		ID         string `xml:"workerid,attr"`
		HostArch   string `xml:"hostarch,attr"`
		Project    string `xml:"project,attr,omitempty"`
		Repository string `xml:"repository,attr,omitempty"`
		Package    string `xml:"package,attr,omitempty"`
		Arch       string `xml:"arch,attr,omitempty"`
		Started    int64  `xml:"starttime,attr,omitempty"`
	}
	var x struct {
		XMLName xml.Name `xml:"workerstatus"`
		Clients int      `xml:"clients,attr"`
		Slots   []slot
	}
	for _, w := range workers {
		entry := slot{XMLName: xml.Name{Local: "down"}, ID: w.Name, HostArch: w.Machine.Arch, Started: w.Started}
		if j := w.Job; j != nil {
			entry.XMLName.Local = "building"
			entry.Project, entry.Repository, entry.Package, entry.Arch = j.Project, j.Repository, j.Unit, j.Arch
		} else if w.Drained {
			entry.XMLName.Local = "away"
		} else if w.Up {
			entry.XMLName.Local = "idle"
		}
		x.Clients, x.Slots = x.Clients+bit(w.Up), append(x.Slots, entry)
	}
	return c.xml(x)
}

func (s *server) workerInfo(c *call) error {
	workers, err := s.Builds.Workers(c.ctx, c.actor)
	if err != nil {
		return err
	}
	id := c.path("worker")
	i := slices.IndexFunc(workers, func(w build.Worker) bool { return w.Name == id || workerID(w) == id })
	if i < 0 {
		return fault.NotFound("unknown_worker", "there is no worker %.200q; /worker/_status lists them", id)
	}
	m := workers[i].Machine
	return c.xml(struct {
		XMLName    xml.Name `xml:"worker"`
		HostArch   string   `xml:"hostarch,attr"`
		ID         string   `xml:"workerid,attr"`
		Labels     []string `xml:"hostlabel"`
		Sandbox    string   `xml:"sandbox"`
		Kernel     string   `xml:"linux>version"`
		CPUFlags   []string `xml:"hardware>cpu>flag"`
		Processors int      `xml:"hardware>processors"`
		Jobs       int      `xml:"hardware>jobs"`
		Memory     int64    `xml:"hardware>memory"`
		Swap       int64    `xml:"hardware>swap"`
		Disk       int64    `xml:"hardware>disk"`
	}{
		HostArch: m.Arch, ID: workers[i].Name, Labels: m.Labels, Sandbox: m.Sandbox, Kernel: m.KernelVersion, CPUFlags: m.CPUFlags,
		Processors: m.Processors, Jobs: m.Processors, Memory: m.MemoryBytes >> 20, Swap: m.SwapBytes >> 20, Disk: m.DiskBytes >> 20,
	})
}

func (s *server) checkConstraints(c *call) error {
	file, err := c.readBody()
	if err != nil {
		return err
	}
	ref := build.Ref{Project: c.param("project"), Repository: c.param("repository"), Arch: c.param("arch"), Unit: c.param("package")}
	workers, err := s.Builds.SuitableWorkers(c.ctx, c.actor, ref, file)
	if err != nil {
		return err
	}
	var names []string
	for _, w := range workers {
		names = append(names, workerID(w))
	}
	return c.xml(obsxml.Names(names))
}

type prioritiesXML struct {
	XMLName    xml.Name      `xml:"dispatchprios"`
	Priorities []priorityXML `xml:"prio"`
}

type priorityXML struct {
	Project    string `xml:"project,attr,omitempty"`
	Repository string `xml:"repository,attr,omitempty"`
	Arch       string `xml:"arch,attr,omitempty"`
	Adjust     int64  `xml:"adjust,attr"`
}

func (s *server) getPriorities(c *call) error {
	priorities, err := s.Builds.Priorities(c.ctx, c.actor)
	if err != nil {
		return err
	}
	var x prioritiesXML
	for _, p := range priorities {
		x.Priorities = append(x.Priorities, priorityXML(p))
	}
	return c.xml(x)
}

func (s *server) putPriorities(c *call) error {
	var x prioritiesXML
	if err := c.readXML(&x); err != nil {
		return err
	}
	var priorities []build.Priority
	for _, p := range x.Priorities {
		priorities = append(priorities, build.Priority(p))
	}
	return c.done(s.Builds.SetPriorities(c.ctx, c.actor, priorities))
}
