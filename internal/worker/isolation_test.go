package worker_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/packhouse-build/packhouse/internal/fixture/ordinary"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

// checkIsolation runs recipes in j's root that look for the host, and for each other.
func checkIsolation(t *testing.T, s *server, j job.Job, dataDir string) {
	t.Helper()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	hostFile, sleep := filepath.Join(t.TempDir(), "secret"), longSleep()
	if err := os.WriteFile(hostFile, nil, 0o644); err != nil {
		t.Fatal(err)
	}
	const leftovers = "/tmp/left /var/tmp/left /dev/shm/left /dev/left /etc/left /home/abuild/left"
	j.Sources, j.Script.Outputs = nil, []string{outDir + "/*"}
	j.Script.Steps = []job.Step{
		rootStep(fmt.Sprintf(`if (: </dev/tcp/127.0.0.1/%d) 2>out/connect; then exit 1; fi`, listener.Addr().(*net.TCPAddr).Port)),
		rootStep(`tail -n +3 /proc/net/dev | cut -d: -f1 | tr -d ' ' >out/interfaces; cat /proc/sys/kernel/hostname /proc/cmdline >out/name`),
		rootStep(fmt.Sprintf(`for f in %q %q /dev/packages /proc/1/root/ /proc/1/exe /proc/1/fd/0; do if test -e "$f"; then echo "sees $f"; exit 1; fi; done`, hostFile, dataDir)),
		rootStep(`echo /proc/[0-9]* | wc -w >out/processes; cat /proc/self/uid_map >out/ids; grep -E '^(CapEff|NoNewPrivs|Seccomp):' /proc/self/status >out/root`),
		step(`grep -E '^(Cap(Prm|Amb)|Groups|SigIgn):' /proc/self/status >out/user; ls /proc/self/fd >out/fds; ls /dev >out/dev; ! touch /etc/mine`),
		{Args: []string{"sh", "-c", "tr '\\0' ' ' </proc/$$/environ >out/environment"}},
		rootStep("touch " + leftovers + "; rm /etc/hosts; kill -TERM 1; kill -QUIT 1; nohup sleep " + sleep + " &"),
	}
	k := s.submit(j).succeeds(t)
	for name, want := range map[string]string{
		"interfaces": "lo\n", "name": "packhouse\n", "fds": "0\n1\n2\n3\n",
		"dev":         "fd\nfull\nnull\nptmx\npts\nrandom\nshm\nstderr\nstdin\nstdout\ntty\nurandom\nzero\n",
		"root":        "CapEff:\t00000000800405fb\nNoNewPrivs:\t1\nSeccomp:\t2\n",
		"user":        "Groups:\t399 \nSigIgn:\t0000000000000000\nCapPrm:\t0000000000000000\nCapAmb:\t0000000000000000\n",
		"environment": "HOME=/home/abuild LANG=C.UTF-8 LOGNAME=abuild PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin SHELL=/bin/sh USER=abuild ",
	} {
		if k.results[name] != want {
			t.Errorf("%s: %q, want %q", name, k.results[name], want)
		}
	}
	contains(t, k.results["connect"], "Connection refused") // and not unreachable: loopback is up
	var inside, outside, processes int
	if n, _ := fmt.Sscan(k.results["processes"]+k.results["ids"], &processes, &inside, &outside); n != 3 || processes > 4 || outside < 65536 {
		t.Errorf("the recipe sees %d processes, and its root is %d outside", processes, outside)
	}
	_ = listener.SetDeadline(time.Now().Add(10 * time.Millisecond))
	if conn, err := listener.Accept(); err == nil {
		conn.Close()
		t.Error("the recipe reached the host")
	}
	if running(sleep) {
		t.Error("a process outlived its build")
	}
	j.Script.Steps = []job.Step{step("for f in " + leftovers + `; do test ! -e "$f"; done; test -s /etc/hosts`)}
	s.submit(j).succeeds(t)
}

func checkLimits(t *testing.T, s *server) {
	t.Helper()
	for _, c := range []struct {
		name, script string
		limits       job.Limits
		cause        string
	}{
		{"time", "while echo busy; do sleep 0.1; done", job.Limits{Seconds: 1, SilenceSeconds: 60}, "time limit of 1s"},
		{"silence", "echo once; sleep 600", job.Limits{SilenceSeconds: 1}, "limit of 1s of silence"},
		{"log", "yes", job.Limits{LogBytes: 3 << 20}, "log went over its limit of 3.0 MiB"},
		{"processes", "for i in {1..100}; do sleep 600 & done; wait", job.Limits{Processes: 20}, "limit of 20 processes"},
		{"memory", "head -c 200M /dev/zero | { tail -c 200M; } | sleep 600", job.Limits{MemoryBytes: 64 << 20}, "memory limit of 64 MiB"},
		{"disk", "head -c 9M /dev/urandom >/var/tmp/fill; sleep 600", job.Limits{DiskBytes: 8 << 20}, "disk limit of 8.0 MiB"},
		{"result count", "touch out/{1..4}", job.Limits{ResultFiles: 3}, "limit of 3 files"},
		{"result size", "truncate -s 600K out/{a,b}", job.Limits{ResultBytes: 1 << 20}, "limit of 1.0 MiB"},
	} {
		t.Run(c.name, func(t *testing.T) {
			j := newJob(t, step(c.script))
			j.Limits = c.limits
			k := s.submit(j).expect(t, job.Failed, c.cause)
			if !strings.HasSuffix(k.text(), k.report.Cause+"\n") || len(k.log) > 3<<20+200 {
				t.Errorf("a log of %d bytes does not end in the cause", len(k.log))
			}
		})
	}
	j := newJob(t, step("for i in {1..10}; do sleep 1 & done; wait; head -c 10M /dev/zero | tail -c 10M >/dev/null; truncate -s 512K out/{a,b}"))
	j.Limits = job.Limits{Seconds: 600, SilenceSeconds: 60, LogBytes: 1 << 16, Processes: 20, MemoryBytes: 64 << 20, DiskBytes: 8 << 20, ResultFiles: 2, ResultBytes: 1 << 20}
	s.submit(j).succeeds(t)
}

// checkKill kills a worker in the middle of a job, and starts it again.
func checkKill(t *testing.T, s *server, dir string, victim *exec.Cmd, again func() *exec.Cmd) {
	t.Helper()
	sleep := longSleep()
	k := s.submit(newJob(t, step("mkdir -m 0 closed; setsid sleep "+sleep+" & echo asleep; wait"))).await(t, "s] asleep")
	eventually(t, "the process runs", func() bool { return running(sleep) })
	if err := victim.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	_ = victim.Wait()
	eventually(t, "the process is gone", func() bool { return !running(sleep) })
	if len(shelf(dir, "scratch")) == 0 {
		t.Error("the killed build left nothing to clean up")
	}
	launch(t, again())
	next := s.submit(newJob(t, step("true"))).succeeds(t)
	if next.slot != k.slot || len(next.fetched) > 0 {
		t.Errorf("%s came back as %s, and fetched %d files", k.slot, next.slot, len(next.fetched))
	}
	eventually(t, "the leftovers are gone", func() bool { return len(shelf(dir, "scratch")) == 0 })
	if groups, _ := filepath.Glob(fmt.Sprintf("/sys/fs/cgroup/*/packhouse-%d-*", victim.Process.Pid)); len(groups) > 0 {
		t.Errorf("%q are left", groups)
	}
}

func TestAsRoot(t *testing.T) {
	s := newServer(t)
	command := func() *exec.Cmd {
		// The worker has an open file, an ignored signal and a variable that are not for recipes.
		args := append([]string{"-c", `trap '' HUP; exec "$@" 9</`, "sh", os.Args[0]}, workerArgs(s, sharedDir)...)
		cmd := exec.CommandContext(t.Context(), "sh", args...)
		cmd.Env = append(os.Environ(), "SECRET=1")
		return cmd
	}
	cmd := launch(t, command())
	checkIsolation(t, s, newJob(t), sharedDir)
	checkLimits(t, s)
	checkKill(t, s, sharedDir, cmd, command)
}

func TestAsOrdinaryUser(t *testing.T) {
	s, u := newServer(t), ordinary.New(t)
	dir := filepath.Join(u.Home, "data")
	args := append([]string{u.Install(os.Args[0])}, workerArgs(s, dir)...)
	cmd := launch(t, u.Command(args...))
	checkIsolation(t, s, newJob(t), dir)
	checkLimits(t, s)
	checkKeptDirectory(t, s)
	j := newJob(t, step("make --version"))
	j.Root = debianRoot(t, "make")
	if k := s.submit(j).succeeds(t); k.report.Usage.DiskBytes < 50<<20 {
		t.Errorf("usage %+v", k.report.Usage)
	}
	var owner syscall.Stat_t
	if err := syscall.Stat(shelf(dir, "layers")[0]+"/content/usr", &owner); err != nil || owner.Uid != ordinary.FirstSubID {
		t.Errorf("a layer belongs to %d: %v", owner.Uid, err)
	}
	checkKill(t, s, dir, cmd, func() *exec.Cmd { return u.Command(args...) })
}

func TestNoSandbox(t *testing.T) {
	s, u := newServer(t), ordinary.New(t)
	args := append([]string{u.Install(os.Args[0])}, workerArgs(s, filepath.Join(u.Home, "data"))...)
	refused := func(cmd *exec.Cmd, want ...string) {
		t.Helper()
		out, err := cmd.CombinedOutput()
		if err == nil {
			t.Error("the worker started")
		}
		contains(t, string(out), append(want, "no sandbox: ")...)
	}
	refused(u.Command(append([]string{"env", "PATH=/nowhere"}, args...)...), "newuidmap is not in PATH", "uidmap (Debian")
	refused(u.Command(append([]string{"setpriv", "--no-new-privs"}, args...)...), "must be setuid root")
	refused(u.Command(append([]string{"unshare", "--map-root-user"}, args...)...), "this container lacks the 65536 IDs")
	u.WriteEtc("subuid", "other:100000:65536\nordinary:165536:1000\n")
	refused(u.Command(args...), `"usermod --add-subuids 166536-232071 --add-subgids 166536-232071 ordinary"`)
}

func TestFilteredSystemCalls(t *testing.T) {
	s := serve(t)
	perl := fmt.Sprintf(`sub try { print $_[0] < 0 ? 0+$! : "ok", "\n" }
		try syscall(%d, %d); try syscall(%d, %d, %d, 0); try syscall(%[3]d, %[6]d, %[5]d, 0); try syscall(%[7]d, -1)`,
		unix.SYS_UNSHARE, unix.CLONE_NEWUSER, unix.SYS_SOCKET, unix.AF_PACKET, unix.SOCK_DGRAM, unix.AF_INET, unix.SYS_FSYNC)
	k := s.submit(newJob(t, rootStep("perl -e '"+perl+"' >out/errors"))).succeeds(t)
	if want := fmt.Sprintf("%d\n%d\nok\nok\n", unix.EPERM, unix.EAFNOSUPPORT); k.results["errors"] != want {
		t.Errorf("got %q, want %q", k.results["errors"], want)
	}
}
