package e2e

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/fixture/rpmdistro"
	"github.com/packhouse-build/packhouse/internal/format/compress"
)

// The soak's projects. Commits go to the first three, and requests from devel to target.
const notes, direct, devel, target = "test:notes", "test:direct", "test:devel", "test:target"

var (
	builtProjects = []string{direct, target}
	// fruits are the packages of each. fig is built with plum.
	fruits = []string{"plum", "fig"}
)

func fruitSpec(name string, n int) string {
	needs := map[string]string{"fig": "BuildRequires: plum"}[name]
	return strings.Replace(spec(name, needs, "echo %{version} > content")[name+".spec"], "Version: 1.0", fmt.Sprint("Version: 1.", n), 1)
}

// prepare sets the projects up, and returns the clients.
func (l *ledger) prepare(t *testing.T) []func(context.Context) {
	for _, project := range []string{notes, devel} {
		l.do(t, http.MethodPut, "/source/"+project+"/_meta", `<project name="`+project+`"><title/><description/></project>`)
	}
	l.rig.commit(t, notes, "log", files{"first": "the first words"})
	l.project(t, direct, rpmBase)
	l.project(t, target, rpmBase)
	for _, project := range []string{direct, devel, target} {
		for _, name := range fruits {
			l.rig.commit(t, project, name, files{name + ".spec": fruitSpec(name, 0)})
		}
	}
	for _, project := range builtProjects {
		l.settle(t, project)
	}
	system := l.rpms.Install(t, rpmdistro.Zypper, l.url+l.repository(direct)+direct+".repo", "plum")
	return []func(context.Context){
		every(50*time.Millisecond, func(ctx context.Context, n int) {
			// Some are too large to wait in memory for the store.
			l.commit(ctx, notes, "log", fmt.Sprint(n%8), strings.Repeat(fmt.Sprintf("%8d", n), 1+n%25/24*50_000))
		}),
		every(5*time.Second, func(ctx context.Context, n int) {
			name := fruits[n%2]
			l.commit(ctx, direct, name, name+".spec", fruitSpec(name, n))
		}),
		every(7*time.Second, l.submit),
		every(100*time.Millisecond, func(ctx context.Context, n int) { l.readRepository(ctx, builtProjects[n%2]) }),
		every(2*time.Second, func(context.Context, int) { l.install(system) }),
	}
}

func every(pause time.Duration, act func(ctx context.Context, n int)) func(context.Context) {
	return func(ctx context.Context) {
		for n := 1; ctx.Err() == nil; n++ {
			act(ctx, n)
			select {
			case <-ctx.Done():
			case <-time.After(pause):
			}
		}
	}
}

// call returns the body of a success. No fault excuses a 500, or a refusal.
func (l *ledger) call(ctx context.Context, method, path, body string) (string, bool) {
	request, _ := http.NewRequestWithContext(ctx, method, l.url+path, strings.NewReader(body))
	request.SetBasicAuth("Admin", l.password)
	response, err := (&http.Client{Timeout: patience / 10}).Do(request)
	if err != nil {
		l.count("no answer")
		return "", false
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	switch status := response.StatusCode; {
	case err != nil:
		l.count("no answer")
	case status == http.StatusOK:
		return string(text), true
	case status > http.StatusInternalServerError || status == http.StatusTooManyRequests:
		l.count(response.Status)
	default:
		l.complain("%s %s: %s: %.300s", method, path, response.Status, text)
	}
	return "", false
}

func (l *ledger) commit(ctx context.Context, project, pkg, file, content string) *write {
	w := write{path: "/source/" + project + "/" + pkg + "/" + file, sum: sha256.Sum256([]byte(content))}
	answer, ok := l.call(ctx, http.MethodPut, w.path, content)
	if !ok {
		return nil
	}
	w.path += "?rev=" + attribute(answer, "rev")
	l.note("commits", func() { l.writes = append(l.writes, w) })
	return &w
}

// submit makes a request for both packages, and accepts it.
func (l *ledger) submit(ctx context.Context, n int) {
	var actions strings.Builder
	for _, name := range fruits {
		w := l.commit(ctx, devel, name, name+".spec", fruitSpec(name, n))
		if w == nil {
			return
		}
		_, rev, _ := strings.Cut(w.path, "?rev=")
		fmt.Fprintf(&actions, `<action type="submit"><source project=%q package=%q rev=%q/><target project=%q package=%[2]q/></action>`, devel, name, rev, target)
	}
	answer, ok := l.call(ctx, http.MethodPost, "/request?cmd=create", "<request>"+actions.String()+"<description>Riper</description></request>")
	if !ok {
		return
	}
	id := attribute(answer, "id")
	_, accepted := l.call(ctx, http.MethodPost, "/request/"+id+"?cmd=changestate&newstate=accepted", "")
	l.note(map[bool]string{true: "accepts", false: "accepts in doubt"}[accepted], func() { l.requests = append(l.requests, submission{id, accepted}) })
}

// attribute returns the first of that name in some XML.
func attribute(text, name string) string {
	_, rest, _ := strings.Cut(text, " "+name+`="`)
	value, _, _ := strings.Cut(rest, `"`)
	return value
}

type indexEntry struct {
	Type     string `xml:"type,attr"`
	Checksum string `xml:"checksum"`
	Location struct {
		Href string `xml:"href,attr"`
	} `xml:"location"`
}

// readRepository fetches all that an index names, far more often than a real client could. It
// returns the packages' paths.
func (l *ledger) readRepository(ctx context.Context, project string) (paths []string) {
	fetch := func(e indexEntry) ([]byte, bool) {
		text, ok := l.call(ctx, http.MethodGet, l.repository(project)+e.Location.Href, "")
		if ok && fmt.Sprintf("%x", sha256.Sum256([]byte(text))) != e.Checksum {
			l.complain("torn: %s of %s is not what its index says", e.Location.Href, project)
		}
		return []byte(text), ok
	}
	var index struct {
		Data     []indexEntry `xml:"data"`
		Packages []indexEntry `xml:"package"`
	}
	text, ok := l.call(ctx, http.MethodGet, l.repository(project)+"repodata/repomd.xml", "")
	if !ok {
		return nil
	}
	err := xml.Unmarshal([]byte(text), &index)
	for _, e := range index.Data {
		packed, ok := fetch(e)
		if !ok {
			return nil
		}
		if e.Type == "primary" {
			var plain io.ReadCloser
			if plain, err = compress.NewReader(bytes.NewReader(packed)); err == nil {
				err = xml.NewDecoder(plain).Decode(&index)
				plain.Close()
			}
		}
	}
	if err != nil || len(index.Packages) < len(fruits) {
		l.complain("torn: %s lists %d packages: %v", project, len(index.Packages), err)
	}
	for _, e := range index.Packages {
		if _, ok := fetch(e); !ok {
			return nil
		}
		paths = append(paths, e.Location.Href)
	}
	l.count("repositories read")
	return paths
}

var torn = regexp.MustCompile(`(?i)(signature|digest) verification failed|wrong digest|not found on medium|\b404\b`)

func (l *ledger) install(system *rpmdistro.Root) {
	switch err := system.Install(fruits...); {
	case err == nil:
		l.count("installs")
	case torn.MatchString(err.Error()):
		l.complain("torn: %v", err)
	default:
		l.count("installs cut short")
	}
}
