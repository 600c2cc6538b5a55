package e2e

import (
	"crypto/sha256"
	"encoding/xml"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// ledger is what the soak's clients were promised, and what they saw go wrong.
type ledger struct {
	*rig

	mu       sync.Mutex
	writes   []write
	requests []submission
	problems []string
	counts   map[string]int
}

// write is a file of one revision.
type write struct {
	path string
	sum  [sha256.Size]byte
}

type submission struct {
	id string
	// accepted is false if the answer was lost, so that either state is right.
	accepted bool
}

func (l *ledger) note(kind string, record func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.counts[kind]++
	record()
}

func (l *ledger) count(kind string) { l.note(kind, func() {}) }

func (l *ledger) complain(format string, args ...any) {
	problem := time.Now().Format(time.StampMilli) + " " + fmt.Sprintf(format, args...)
	l.note("problems", func() { l.problems = append(l.problems, problem) })
}

// progress waits for a few more commits, so that each fault meets a service at work.
func (l *ledger) progress() {
	commits := func() int {
		l.mu.Lock()
		defer l.mu.Unlock()
		return len(l.writes)
	}
	for want, deadline := commits()+3, time.Now().Add(patience/4); commits() < want; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			l.complain("the service did not recover")
			return
		}
	}
}

// audit is for when the clients have stopped and the projects have settled.
func (l *ledger) audit(t *testing.T) []string {
	problems := slices.Concat(l.auditWrites(), l.auditRequests(t), l.auditBuilds(t))
	return append(problems, l.problems...)
}

func (l *ledger) auditWrites() (problems []string) {
	for _, w := range l.writes {
		if content, err := l.try(http.MethodGet, w.path, ""); err != nil || sha256.Sum256([]byte(content)) != w.sum {
			problems = append(problems, fmt.Sprintf("%s is lost: %v", w.path, err))
		}
	}
	return problems
}

func (l *ledger) auditRequests(t *testing.T) (problems []string) {
	for _, r := range l.requests {
		accepted := strings.Contains(l.get(t, "/request/"+r.id), `<state name="accepted"`)
		if r.accepted && !accepted {
			problems = append(problems, "the accept of request "+r.id+" is lost")
		}
		for _, name := range fruits {
			made := strings.Count(l.get(t, "/source/"+target+"/"+name+"/_history"), "<requestid>"+r.id+"<")
			if made > 1 || accepted != (made == 1) {
				problems = append(problems, fmt.Sprintf("request %s (accepted: %v) made %d revisions of %s", r.id, accepted, made, name))
			}
		}
	}
	return problems
}

var specVersion = regexp.MustCompile(`Version: (\S+)`)

func (l *ledger) auditBuilds(t *testing.T) (problems []string) {
	for _, project := range builtProjects {
		published := strings.Join(l.readRepository(t.Context(), project), " ")
		for _, name := range fruits {
			version := specVersion.FindStringSubmatch(l.get(t, "/source/"+project+"/"+name+"/"+name+".spec"))[1]
			if !strings.Contains(published, "noarch/"+name+"-"+version+"-") {
				problems = append(problems, fmt.Sprintf("%s has %s %s, and publishes %s", project, name, version, published))
			}
		}
		var history struct {
			Jobs []struct {
				Package string `xml:"package,attr"`
				Sources string `xml:"srcmd5,attr"`
				Count   string `xml:"bcnt,attr"`
				Code    string `xml:"code,attr"`
			} `xml:"jobhist"`
		}
		check(t, xml.Unmarshal([]byte(l.get(t, "/build/"+project+"/main/x86_64/_jobhistory")), &history))
		results := map[string]int{}
		for _, job := range history.Jobs {
			l.count("builds " + job.Code)
			// Nothing gives plum a reason to build the same sources again.
			key := job.Package + " " + job.Sources + map[string]string{"fig": " build " + job.Count}[job.Package]
			if job.Code == "succeeded" || job.Code == "unchanged" {
				if results[key]++; results[key] > 1 {
					problems = append(problems, project+" has two results for "+key)
				}
			}
		}
	}
	return problems
}
