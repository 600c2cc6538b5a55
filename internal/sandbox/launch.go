package sandbox

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// spareProcesses is how far above the limit the kernel refuses to fork. It leaves room
	// for the threads of process 1, and lets a census see that the limit was passed.
	spareProcesses = 32
	// censusInterval is how often a running command's processes are counted and weighed.
	censusInterval = time.Second
	// notRun is the status of a command that could not be started, as in the shell.
	notRun = 127
)

// launch is a command as process 1 gets it. Its files are the output and perhaps the input.
type launch struct {
	Command
	Limits Limits
	// Terminal says that the output is a terminal, and the input too.
	Terminal bool
}

// ending is the answer to a launch.
type ending struct {
	Exit
	TooMany, TooLarge bool
}

var launchFunc = Define("sandbox.launch", func(ctx context.Context, l launch, files []*os.File) (ending, []*os.File, error) {
	pid, err := l.start(files)
	if err != nil {
		_, err = fmt.Fprintln(files[0], err)
		return ending{Exit: Exit{Status: notRun}}, nil, err
	}
	return l.supervise(ctx, pid), nil, nil
})

func (l launch) start(files []*os.File) (pid int, err error) {
	if len(l.Args) == 0 {
		return 0, errors.New("no command")
	}
	env := map[string]string{}
	for _, pair := range l.Env {
		name, _, _ := strings.Cut(pair, "=")
		env[name] = pair
	}
	program, err := lookPath(l.Args[0], strings.TrimPrefix(env["PATH"], "PATH="))
	if err != nil {
		return 0, err
	}
	output, input := files[0], files[len(files)-1]
	if len(files) == 1 && !l.Terminal {
		if input, err = os.Open(os.DevNull); err != nil {
			return 0, err
		}
		defer input.Close()
	}
	attr := &syscall.ProcAttr{
		Dir: cmp.Or(l.Dir, "/"), Env: slices.Sorted(maps.Values(env)), Files: []uintptr{input.Fd(), output.Fd(), output.Fd()},
		Sys: &syscall.SysProcAttr{
			Setsid: true, Setctty: l.Terminal,
			Credential: &syscall.Credential{Uid: uint32(l.ID), Gid: uint32(l.ID), Groups: []uint32{uint32(l.ID)}},
		},
	}
	err = launcher.do(func() (err error) {
		pid, err = syscall.ForkExec(program, l.Args, attr)
		return err
	})
	if err != nil {
		return 0, fmt.Errorf("cannot run %s in %s: %w", l.Args[0], attr.Dir, err)
	}
	return pid, nil
}

func lookPath(name, dirs string) (string, error) {
	if strings.Contains(name, "/") {
		return name, nil
	}
	for _, dir := range filepath.SplitList(dirs) {
		if info, err := os.Stat(dir + "/" + name); err == nil && info.Mode().IsRegular() && info.Mode()&0o111 != 0 {
			return dir + "/" + name, nil
		}
	}
	return "", fmt.Errorf("%s: command not found", name)
}

// supervise waits for a command, and returns when no process is left.
func (l launch) supervise(ctx context.Context, pid int) (e ending) {
	exited := make(chan Exit)
	go func() { exited <- reap(pid) }()
	ticker := time.NewTicker(censusInterval)
	defer ticker.Stop()
	check := func() {
		threads, memory := census()
		e.PeakMemoryBytes = max(e.PeakMemoryBytes, memory)
		e.TooMany = e.TooMany || l.Limits.Processes > 0 && threads > l.Limits.Processes
		e.TooLarge = e.TooLarge || l.Limits.MemoryBytes > 0 && e.PeakMemoryBytes > l.Limits.MemoryBytes
	}
	for cancelled := ctx.Done(); ; {
		select {
		case exit := <-exited:
			exit.PeakMemoryBytes = max(exit.PeakMemoryBytes, e.PeakMemoryBytes)
			e.Exit = exit
			check()
			killAll()
			reap(0)
			return e
		case <-cancelled:
			cancelled = nil
			killAll()
		case <-ticker.C:
			if check(); e.TooMany || e.TooLarge {
				killAll()
			}
		}
	}
}

// killAll kills every other process of the box. It fails only if there is none.
func killAll() { _ = unix.Kill(-1, unix.SIGKILL) }

// reap collects children, orphans too, until pid is among them or none is left.
func reap(pid int) Exit {
	for {
		var status unix.WaitStatus
		var usage unix.Rusage
		switch child, err := unix.Wait4(-1, &status, unix.WALL, &usage); {
		case errors.Is(err, unix.EINTR):
		case err != nil:
			return Exit{Status: notRun}
		case child == pid && status.Signaled():
			return Exit{Signal: status.Signal(), PeakMemoryBytes: int64(usage.Maxrss) << 10} //nolint:unconvert // 32 bits on some machines
		case child == pid && status.Exited():
			return Exit{Status: status.ExitStatus(), PeakMemoryBytes: int64(usage.Maxrss) << 10} //nolint:unconvert // as above
		}
	}
}

// census counts the threads of all commands, and the memory that no file backs.
func census() (threads int, memory int64) {
	entries, _ := os.ReadDir("/proc")
	for _, e := range entries {
		if pid, _ := strconv.Atoi(e.Name()); pid > 1 {
			status, _ := os.ReadFile("/proc/" + e.Name() + "/status") // it may have ended
			threads += int(numberAfter(status, "Threads:"))
			memory += (numberAfter(status, "RssAnon:") + numberAfter(status, "RssShmem:")) << 10
		}
	}
	return threads, memory
}

// numberAfter returns the number on the line of a kernel file that starts with label, or 0.
func numberAfter(text []byte, label string) int64 {
	for line := range bytes.Lines(text) {
		if rest, ok := bytes.CutPrefix(line, []byte(label)); ok {
			n, _ := strconv.ParseInt(string(bytes.Trim(rest, " \t\nkB")), 10, 64)
			return n
		}
	}
	return 0
}
