package textdiff

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
)

// Limits on a patch, besides MaxSize, MaxLines and MaxSteps.
const (
	MaxPatchFiles = 1000
	// MaxPatched bounds the bytes of all the files that a patch reads, each time that it does.
	MaxPatched = 64 << 20
)

// BaseNames as Patch's strip drops all directories. So does patch without -p, as OBS runs it.
const BaseNames = -1

// maxFuzz is how many unchanged lines at each end of a hunk need not match.
const maxFuzz = 2

// Patch applies a unified diff as "patch -f -p<strip>" does: a hunk may have moved, and up to two
// lines of context at each of its ends may differ. read returns a file's content and whether it
// exists; it is only asked for names without a directory. The result has each file that was made
// or changed, and nil for each that was deleted.
//
// An error of read is returned as it is. Any other is a fault that names the file and the hunk.
func Patch(patch []byte, strip int, read func(name string) ([]byte, bool, error)) (changed map[string][]byte, err error) {
	if !Fits(patch) {
		return nil, fault.Invalid("bad_patch", "the patch has more than %d bytes or %d lines", MaxSize, MaxLines)
	}
	files, err := parsePatch(patch)
	p := patcher{read: read, strip: strip, changed: map[string][]byte{}}
	for i := 0; err == nil && i < len(files); i++ {
		err = p.file(&files[i])
	}
	switch {
	case p.readErr != nil:
		return nil, p.readErr
	case err != nil:
		return nil, fault.Invalid("bad_patch", "%w", err)
	}
	return p.changed, nil
}

type patcher struct {
	read         func(name string) ([]byte, bool, error)
	readErr      error
	strip        int
	changed      map[string][]byte
	bytes, steps int
}

func (f *filePatch) label() string {
	return fmt.Sprintf("%.200s", cmp.Or(f.newName, f.oldName, f.indexName, "a file without a name"))
}

// flat strips a name's directories. It is empty if the name is, or if any are left.
func (p *patcher) flat(name string) string {
	for n := 0; n != p.strip; n++ {
		_, rest, found := strings.Cut(name, "/")
		if !found && p.strip < 0 {
			break
		}
		name = strings.TrimLeft(rest, "/")
	}
	if name == "." || name == ".." || strings.ContainsAny(name, "/\x00") {
		return ""
	}
	return name
}

func (p *patcher) load(name string) (text []byte, exists bool, err error) {
	text, known := p.changed[name]
	if exists = text != nil; !known {
		if text, exists, p.readErr = p.read(name); p.readErr != nil {
			return nil, false, p.readErr
		}
	}
	if p.bytes += len(text); p.bytes > MaxPatched {
		return nil, false, fmt.Errorf("%s: the files to patch have more than %d bytes", name, MaxPatched)
	}
	return text, exists, nil
}

// choose returns the file that f is about: of those that it names, the one with the shortest
// name that exists, or else with the shortest name.
func (p *patcher) choose(f *filePatch) (name string, text []byte, exists bool, err error) {
	names := []string{p.flat(f.oldName), p.flat(f.newName)}
	if f.renames || f.copies || names[0] == names[1] {
		names = names[:1]
	}
	if f.oldName == "" && f.newName == "" {
		names[0] = p.flat(f.indexName)
	}
	for _, candidate := range names {
		if candidate == "" {
			continue
		}
		content, found, err := p.load(candidate)
		if err != nil {
			return "", nil, false, err
		}
		if name == "" || found && !exists || found == exists && len(candidate) < len(name) {
			name, text, exists = candidate, content, found
		}
	}
	if name == "" {
		return "", nil, false, fmt.Errorf("%s: the patch names no file that is outside a directory", f.label())
	}
	return name, text, exists, nil
}

func (p *patcher) file(f *filePatch) error {
	name, text, exists, err := p.choose(f)
	fromNothing := len(f.hunks) > 0 && f.hunks[0].start == 0 && len(f.hunks[0].old) == 0
	creates := f.creates && (fromNothing || len(f.hunks) == 0)
	switch {
	case err != nil:
		return err
	case !exists && !fromNothing && !creates:
		return fmt.Errorf("%s: there is no such file to patch", name)
	case creates && len(text) > 0:
		return fmt.Errorf("%s: the patch creates the file, but it exists", name)
	case !Fits(text):
		return fmt.Errorf("%s: the file has more than %d bytes or %d lines", name, MaxSize, MaxLines)
	}
	if text, err = p.apply(Lines(text), f.hunks); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if f.deletes && len(text) == 0 {
		text = nil
	} else if f.deletes && (f.newName == "" || f.git) {
		return fmt.Errorf("%s: the patch deletes the file, but it has other lines", name)
	}
	if f.renames {
		p.changed[name] = nil
	}
	if f.renames || f.copies {
		if name = p.flat(f.newName); name == "" {
			return fmt.Errorf("%s: the new name is in a directory", f.label())
		}
	}
	p.changed[name] = text
	return nil
}

// target is a file that is being patched. Its first done lines are dealt with.
type target struct {
	lines []string
	done  int
	out   []byte
}

// add ends the last line first, in case it was the end of the file without a newline.
func (t *target) add(lines ...string) {
	if len(lines) > 0 && len(t.out) > 0 && t.out[len(t.out)-1] != '\n' {
		t.out = append(t.out, '\n')
	}
	t.out = appendLines(t.out, lines)
}

func (t *target) copyTo(end int) {
	t.add(t.lines[min(t.done, len(t.lines)):min(end, len(t.lines))]...)
	t.done = end
}

func (p *patcher) apply(lines []string, hunks []hunk) ([]byte, error) {
	t, offset := &target{lines: lines, out: []byte{}}, 0
	for i, h := range hunks {
		at, found := 0, false
		for fuzz := 0; !found && fuzz <= min(maxFuzz, max(h.lead, h.trail)); fuzz++ {
			at, found = p.locate(t, &h, h.start+offset, fuzz)
		}
		if p.steps > MaxSteps {
			return nil, errors.New("finding the places of the hunks takes too long")
		}
		if !found || at+h.lead < t.done {
			return nil, fmt.Errorf("hunk %d does not apply at line %d", i+1, h.start+1)
		}
		offset = at - h.start
		for _, line := range h.lines {
			if line[0] != ' ' {
				t.copyTo(at)
			}
			switch line[0] {
			case '+':
				t.add(line[1:])
			case '-':
				t.done++
				fallthrough
			default:
				at++
			}
		}
	}
	t.copyTo(max(len(lines), t.done))
	return t.out, nil
}

// locate finds the place nearest to guess where h matches. A hunk with less context at one end
// than at the other was made at that end of the file, and belongs there.
func (p *patcher) locate(t *target, h *hunk, guess, fuzz int) (at int, found bool) {
	if len(h.old) == 0 {
		return guess, true
	}
	needed := max(h.lead, h.trail) - fuzz
	from, to := max(h.lead-needed, 0), len(h.old)-max(h.trail-needed, 0)
	first, last := max(t.done-needed, 0), len(t.lines)-to
	matches := func(at int) bool {
		if p.steps++; at < first || at > last {
			return false
		}
		for i := from; i < to; i++ {
			if p.steps += 1 + len(h.old[i])/64; t.lines[at+i] != h.old[i] {
				return false
			}
		}
		return true
	}
	switch {
	case h.lead < needed && h.start <= 0:
		return 0, matches(0)
	case h.trail < needed:
		return last, matches(last)
	}
	for d := max(guess-last, first-guess, 0); (guess+d <= last || guess-d >= first) && p.steps <= MaxSteps; d++ {
		if matches(guess + d) {
			return guess + d, true
		}
		if matches(guess - d) {
			return guess - d, true
		}
	}
	return 0, false
}
