package job

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
)

// VersionHeader has, in requests and in answers, the versions of the protocol that the sender speaks.
const VersionHeader = "Packhouse-Protocol"

// Versions is a range of versions, written "1-2". Both sides pass over JSON fields that they do
// not know, so only a change that the other side must understand makes a new version.
type Versions struct{ Oldest, Newest int }

// Spoken is this program's.
var Spoken = Versions{1, 1}

func (v Versions) String() string { return fmt.Sprintf("%d-%d", v.Oldest, v.Newest) }

// CheckWorker refuses a worker whose VersionHeader has nothing in common with the server's
// versions. One that sends none speaks the first.
func (v Versions) CheckWorker(header string) error {
	if header == "" {
		header = "1-1"
	}
	from, to, _ := strings.Cut(header, "-")
	oldest, err1 := strconv.Atoi(from)
	newest, err2 := strconv.Atoi(to)
	const mismatch = "the worker speaks versions %s of the protocol, and the server %s: upgrade the %s"
	switch {
	case err1 != nil || err2 != nil || oldest > newest:
		return fault.Invalid("invalid_header", "%s must be like %s, not %.40q", VersionHeader, v, header)
	case newest < v.Oldest:
		return fault.Invalid(CodeVersion, mismatch, Versions{oldest, newest}, v, "worker")
	case oldest > v.Newest:
		return fault.Invalid(CodeVersion, mismatch, Versions{oldest, newest}, v, "server")
	}
	return nil
}
