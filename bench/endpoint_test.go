//go:build bench

package bench

import (
	"bytes"
	"crypto/md5"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// endpoint is a server with OBS's API: Packhouse, or the peer.
type endpoint struct {
	url string
	// enter starts a command in the server's network.
	enter []string
	// header is the arguments that make curl and wrk log in.
	header []string
}

func (e endpoint) command(program, path string, args ...string) *exec.Cmd {
	args = slices.Concat(e.enter, []string{program}, e.header, args, []string{e.url + path})
	return exec.Command(args[0], args[1:]...)
}

// call returns the answer to "METHOD /path", which has to succeed.
func (e endpoint) call(b *testing.B, line, body string) string {
	b.Helper()
	method, path, _ := strings.Cut(line, " ")
	args := []string{"--silent", "--show-error", "--fail-with-body", "--noproxy", "*", "--request", method}
	if body != "" {
		args = append(args, "--header", "Content-Type: application/octet-stream", "--data-binary", "@-")
	}
	cmd := e.command("curl", path, args...)
	cmd.Stdin = strings.NewReader(body)
	return output(b, cmd)
}

func (e endpoint) addProject(b *testing.B, name, inner string) {
	e.call(b, "PUT /source/"+name+"/_meta", fmt.Sprintf(`<project name=%q><title/><description/>%s</project>`, name, inner))
}

func (e endpoint) addPackage(b *testing.B, project, name string) {
	e.call(b, "PUT /source/"+project+"/"+name+"/_meta", fmt.Sprintf(`<package name=%q project=%q><title/><description/></package>`, name, project))
}

// commit makes files the next revision of a package of benchProject.
func (e endpoint) commit(b *testing.B, name string, files map[string]string) {
	path, list := "/source/"+benchProject+"/"+name, "<directory>"
	for file, content := range files {
		e.call(b, "PUT "+path+"/"+file+"?rev=repository", content)
		list += fmt.Sprintf(`<entry name=%q md5="%x"/>`, file, md5.Sum([]byte(content)))
	}
	if answer := e.call(b, "POST "+path+"?cmd=commitfilelist", list+"</directory>"); strings.Contains(answer, "error=") {
		b.Fatal(answer)
	}
}

var unsettled = regexp.MustCompile(`dirty=|"(unknown|schedul\w+|dispatching|building|finished|signing|blocked|publishing)"`)

// settle waits until benchProject has nothing more to do, and returns its results.
func (e endpoint) settle(b *testing.B) (results string) {
	deadline := time.Now().Add(patience)
	for quiet := 0; quiet < 2; quiet++ {
		// Asking costs OBS much. Its daemons poll each second, and what follows must not fall in step with them.
		time.Sleep(1370 * time.Millisecond)
		if results = e.call(b, "GET /build/"+benchProject+"/_result", ""); unsettled.MatchString(results) {
			quiet = -1
		}
		if time.Now().After(deadline) {
			b.Fatalf("after %v: %s", patience, results)
		}
	}
	return results
}

// patience bounds each wait for a server.
const patience = 20 * time.Minute

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// output returns what a command prints. It has to succeed.
func output(b *testing.B, cmd *exec.Cmd) string {
	b.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		b.Fatalf("%s: %v\n%s%s", cmd, err, out, &stderr)
	}
	return string(out)
}
