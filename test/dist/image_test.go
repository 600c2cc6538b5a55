//go:build full

package dist

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fixture/bucket"
)

// unpackImage returns a bundle for runc.
func (r release) unpackImage(t *testing.T, arch string) string {
	dir := t.TempDir()
	run(t, "skopeo", "--override-arch", arch, "copy", "oci-archive:"+r.file(t, "*-image.tar"), "oci:"+dir+"/image:one")
	run(t, "umoci", "unpack", "--image", dir+"/image:one", dir+"/bundle")
	return dir + "/bundle"
}

// composed is what runc is told of a service of compose.yaml.
type composed struct {
	Command, Volumes []string
	Environment      map[string]string
	User             string
	CapAdd           []string `yaml:"cap_add"`
	SecurityOpt      []string `yaml:"security_opt"`
}

type object = map[string]any

// contain runs a service with no privileges but those that it names, on the test's network.
func (r release) contain(t *testing.T, c composed, shared ...string) (stop func()) {
	bundle := r.unpackImage(t, "amd64")
	text, err := os.ReadFile(bundle + "/config.json")
	check(t, err)
	var spec object
	check(t, json.Unmarshal(text, &spec))
	process, linux := spec["process"].(object), spec["linux"].(object)

	capabilities := []string{}
	for _, name := range c.CapAdd {
		capabilities = append(capabilities, "CAP_"+name)
	}
	process["capabilities"] = object{"bounding": capabilities, "effective": capabilities, "permitted": capabilities}
	process["terminal"], process["args"] = false, append([]string{"/usr/bin/packhouse"}, c.Command...)
	for name, value := range c.Environment {
		process["env"] = append(process["env"].([]any), name+"="+value)
	}
	if c.User == "0:0" {
		process["user"] = object{"uid": 0, "gid": 0}
	}
	if !slices.Contains(c.SecurityOpt, "systempaths=unconfined") {
		linux["readonlyPaths"] = []string{"/proc/sys"}
	} else {
		linux["maskedPaths"], linux["readonlyPaths"] = nil, nil
	}
	linux["namespaces"] = slices.DeleteFunc(linux["namespaces"].([]any), func(n any) bool { return n.(object)["type"] == "network" })
	spec["root"].(object)["readonly"] = true

	// An engine fills a new volume from the image, and umoci would make it an empty tmpfs.
	const data = "/var/lib/packhouse"
	mounts := slices.DeleteFunc(spec["mounts"].([]any), func(m any) bool { return m.(object)["destination"] == data })
	binds := map[string]string{data: bundle + "/rootfs" + data}
	for _, volume := range c.Volumes {
		binds[strings.Split(volume, ":")[1]] = t.TempDir()
	}
	for _, path := range shared {
		binds[path] = path
	}
	mounts = append(mounts, object{"destination": "/tmp", "type": "tmpfs", "source": "tmpfs"})
	for to, from := range binds {
		mounts = append(mounts, object{"destination": to, "source": from, "options": []string{"bind", "rw"}})
	}
	spec["mounts"] = mounts
	delete(process, "rlimits")

	text, err = json.Marshal(spec)
	check(t, err)
	check(t, os.WriteFile(bundle+"/config.json", text, 0o600))
	return start(t, exec.Command("runc", "--root", t.TempDir(), "run", "--bundle", bundle, "packhouse-test-"+rand.Text()))
}

// testImage runs the Compose example's servers, worker and load balancer without an engine.
func (r release) testImage(t *testing.T) {
	const example = checkout + "/deploy/compose/"
	var compose struct{ Services map[string]composed }
	check(t, yaml.Unmarshal([]byte(run(t, "env", "VERSION=1", "DEBIAN_MIRROR="+r.mirror, "DATABASE_PASSWORD=x", "STORE_PASSWORD=x",
		"MASTER_KEY="+strings.Repeat("5a", 32), "ADMIN_PASSWORD="+adminPassword, "docker-compose", "-f", example+"compose.yaml", "config")), &compose))
	text, err := os.ReadFile(example + "haproxy.cfg")
	check(t, err)
	s := newService(t)
	balancer := strings.Replace(string(text), "bind :8080", "bind "+s.address, 1)

	database, err := url.Parse(dbtest.Postgres(t))
	check(t, err)
	local := map[string]string{"PACKHOUSE_DATABASE": database.String(), "PACKHOUSE_BLOBS": bucket.Start(t).URL, "PACKHOUSE_URL": s.url()}
	// The servers' user may not enter the directory of PostgreSQL's socket.
	sockets, _ := filepath.Glob(cmp.Or(database.Query().Get("host"), "/nonexistent") + "/.s.PGSQL.*[0-9]")
	var stopServer func()
	for _, name := range []string{"server1", "server2"} {
		c, own := compose.Services[name], newService(t)
		maps.Copy(c.Environment, local)
		c.Environment["PACKHOUSE_LISTEN"] = own.address
		stopServer = r.contain(t, c, sockets...)
		own.await(t)
		balancer = strings.ReplaceAll(balancer, name+":8080", own.address)
	}
	config := filepath.Join(t.TempDir(), "haproxy.cfg")
	check(t, os.WriteFile(config, fmt.Appendf(nil, "global\n    maxconn 200\n%s", balancer), 0o644))
	start(t, exec.Command("haproxy", "-db", "-f", config))
	s.await(t)

	worker := compose.Services["worker"]
	worker.Environment["PACKHOUSE_SERVER"] = s.url()
	worker.Environment["PACKHOUSE_TOKEN"] = strings.TrimSpace(run(t, r.file(t, "*-linux-amd64"), "admin", "token", "--data", t.TempDir(), "--database", database.String()))
	r.contain(t, worker)
	s.mainJob(t)

	stopServer()
	for range 4 {
		wantAll(t, s.get(t, "/repositories/fruit/standard/Packages")+s.get(t, "/source/fruit/plum"), "Package: plum", "plum.dsc")
	}
}
