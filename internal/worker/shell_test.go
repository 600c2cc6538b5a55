package worker_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/packhouse-build/packhouse/internal/format/job"
)

func shellWorker(t *testing.T, s *server) *exec.Cmd {
	return exec.CommandContext(t.Context(), os.Args[0], append(workerArgs(s, sharedDir), "-worker.shell")...)
}

func TestShellWithoutTerminal(t *testing.T) {
	s := newServer(t)
	var out bytes.Buffer
	cmd := shellWorker(t, s)
	cmd.Stdin, cmd.Stdout = strings.NewReader("id -un; pwd; echo $FRUIT; cat evidence\n"), &out
	launch(t, cmd)
	fails := step("echo left >evidence; false")
	fails.Dir, fails.Env = job.Home+"/work", []string{"FRUIT=fig"}
	s.submit(newJob(t, fails)).expect(t, job.Failed, "exit status 1")
	_ = cmd.Cancel()
	if err := cmd.Wait(); err != nil || out.String() != "abuild\n/home/abuild/work\nfig\nleft\n" {
		t.Errorf("the shell wrote %q: %v", &out, err)
	}
}

func openTerminal(t *testing.T) (outer, inner *os.File) {
	t.Helper()
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	outer = os.NewFile(uintptr(fd), "terminal")
	t.Cleanup(func() { outer.Close() })
	number, _ := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	_ = unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0)
	_ = unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: 31, Col: 97})
	if inner, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { inner.Close() })
	return outer, inner
}

func TestShellOnTerminal(t *testing.T) {
	s := newServer(t)
	outer, inner := openTerminal(t)
	cmd := shellWorker(t, s)
	cmd.Stdin, cmd.Stdout = inner, inner
	launch(t, cmd)
	j := newJob(t, step("sleep 600"))
	j.Limits.SilenceSeconds = 1
	s.submit(newJob(t, step("true")))
	talk := func(say, hear string) {
		t.Helper()
		_, _ = io.WriteString(outer, say)
		_ = outer.SetReadDeadline(time.Now().Add(patience))
		var screen []byte
		for buf := make([]byte, 1); !bytes.Contains(screen, []byte(hear)); screen = append(screen, buf[0]) {
			if _, err := outer.Read(buf); err != nil {
				t.Fatalf("no %q in %q: %v", hear, screen, err)
			}
		}
	}
	talk("", "abuild@packhouse")
	talk("echo $(tty) $(stty size)\r", "/dev/pts/0 31 97")
	talk("sh -c 'echo as$0; exec sleep 600' leep\r", "asleep")
	talk("\x03", "abuild@packhouse") // ends sleep, and not the worker
	talk("exit\r", "exit")

	// A root outlasts a limit too, and the next shell gets all of its input.
	k := s.submit(j)
	talk("", "abuild@packhouse")
	talk("exit\r", "exit")
	k.expect(t, job.Failed, "silence")
	if state, err := unix.IoctlGetTermios(int(inner.Fd()), unix.TCGETS); err != nil || state.Lflag&unix.ICANON == 0 {
		t.Errorf("the terminal was not restored: %v", err)
	}
}
