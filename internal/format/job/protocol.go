package job

// Prefix is the path below which a server speaks to workers. Every request carries
// "Authorization: Bearer TOKEN" and VersionHeader, and those about a job carry LeaseHeader too.
//
//	POST claim                    Claim -> Job, or 204 after about 30 s with nothing to do
//	POST leave                    Claim, from a slot that stops
//	GET  jobs/ID/blobs/SHA256     an input of that job
//	POST jobs/ID/heartbeat        renews the lease, then holds the request for a third of
//	                              its time, so that the loss of the lease is heard at once
//	POST jobs/ID/log?offset=N     appends to the log; bytes that are there already are skipped
//	POST jobs/ID/answer           the file named by Step.Answer -> Verdict
//	PUT  jobs/ID/results/NAME     one result
//	POST jobs/ID/finish           Report
//
// Each call may be repeated, at any server. For a job, 409 means that the lease is lost and the
// job must stop. A refusal's body is a Refusal.
const Prefix = "/packhouse/v1/worker/"

// LeaseHeader carries Job.Lease.
const LeaseHeader = "Packhouse-Lease"

// Limits on the bodies of requests.
const (
	MaxLogChunk = 1 << 20
	MaxAnswer   = 1 << 20
)

// Claim asks for a job.
type Claim struct {
	// Worker names one slot, and stays the same across restarts: a claim also tells the
	// server that any job which the slot held is gone.
	Worker string `json:"worker"`
	// Run is new with each start of the worker, and Serial rises with each request of the slot. So the
	// server can tell a crash from a lost answer, and from a late request.
	Run     string  `json:"run,omitempty"`
	Serial  int64   `json:"serial,omitempty"`
	Machine Machine `json:"machine"`
	// Layers are the keys, by Root.Keys, of the layers that the worker used last.
	Layers []string `json:"layers,omitempty"`
}

// Machine is what build constraints are matched against.
type Machine struct {
	// Arch is OBS's name for the machine's architecture.
	Arch          string   `json:"arch"`
	Sandbox       string   `json:"sandbox"`
	Labels        []string `json:"labels,omitempty"`
	KernelVersion string   `json:"kernel_version"`
	Processors    int      `json:"processors"`
	CPUFlags      []string `json:"cpu_flags,omitempty"`
	MemoryBytes   int64    `json:"memory_bytes"`
	SwapBytes     int64    `json:"swap_bytes"`
	DiskBytes     int64    `json:"disk_bytes"`
}

// Verdict says whether the root suits the answer that a step gave. If it does not, the
// server has ended the job, and the worker has nothing more to send.
type Verdict struct {
	Proceed bool `json:"proceed"`
}

// Outcome is how a job ended.
type Outcome string

// The outcomes that a worker reports.
const (
	Succeeded Outcome = "succeeded"
	// Failed means that a step or the installation of the root failed, or hit a limit.
	Failed Outcome = "failed"
	// Broken means that the sources could not be unpacked.
	Broken Outcome = "broken"
	// Returned means that the trouble lay with the worker, and another try may succeed.
	Returned Outcome = "returned"
)

// Report ends a job. The log and the results are complete before it is sent.
type Report struct {
	Outcome Outcome `json:"outcome"`
	// Cause says in one line why the outcome is not Succeeded.
	Cause string `json:"cause,omitempty"`
	// Passing says that the cause of Returned cannot lie with the package, as when a server was away.
	Passing bool  `json:"passing,omitempty"`
	Usage   Usage `json:"usage"`
}

// Usage is what a job took.
type Usage struct {
	DownloadMillis  int64 `json:"download_ms"`
	DownloadBytes   int64 `json:"download_bytes"`
	DownloadFiles   int   `json:"download_files"`
	RootMillis      int64 `json:"root_ms"`
	ScriptMillis    int64 `json:"script_ms"`
	PeakMemoryBytes int64 `json:"peak_memory_bytes"`
	DiskBytes       int64 `json:"disk_bytes"`
}

// Refusal is the body of a 4xx or 5xx answer.
type Refusal struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// The codes of the 4xx refusals that may pass, so that the call is worth repeating.
const (
	CodeVersion      = "protocol_mismatch"
	CodeSlotTaken    = "slot_taken"
	CodeTooManySlots = "too_many_slots"
	CodeTruncated    = "truncated_body"
)

// Passing reports whether the refusal has one of those codes.
func (r Refusal) Passing() bool {
	return r.Code == CodeVersion || r.Code == CodeSlotTaken || r.Code == CodeTooManySlots || r.Code == CodeTruncated
}
