package textdiff

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const devNull = "/dev/null"

// filePatch is the part of a patch that concerns one file.
type filePatch struct {
	// The names are as the patch has them, or empty.
	oldName, newName, indexName string
	creates, deletes            bool
	// git says that a "diff --git" line starts it, and only then can it rename or copy.
	git, renames, copies bool
	hunks                []hunk
}

// hunk replaces old, which is expected at the line start (from 0), with new.
type hunk struct {
	start int
	// lines each start with ' ', '-' or '+'. old is those that do not start with '+', without the mark.
	lines, old []string
	// lead and trail count the unchanged lines at either end.
	lead, trail int
}

var hunkHeader = regexp.MustCompile(`^@@ -(\d{1,9})(?:,(\d{1,9}))? ?\+\d{1,9}(?:,(\d{1,9}))? ?@`)

// patchReader reads a unified diff, and skips any other text around its parts.
type patchReader struct {
	lines []string
	at    int
	// crlf says that the header has CRLF, so that the patch as a whole was converted.
	crlf bool
}

func parsePatch(patch []byte) (files []filePatch, err error) {
	r := patchReader{lines: Lines(patch)}
	for r.at < len(r.lines) {
		f, err := r.header()
		if err != nil {
			return nil, err
		}
		for r.at < len(r.lines) && strings.HasPrefix(r.lines[r.at], "@@ -") {
			h, err := r.hunk()
			if err != nil {
				return nil, fmt.Errorf("%s: hunk %d is malformed at line %d of the patch: %w", f.label(), len(f.hunks)+1, r.at, err)
			}
			f.hunks = append(f.hunks, h)
		}
		if len(f.hunks) > 0 || f.git {
			files = append(files, f)
		}
		if len(files) > MaxPatchFiles {
			return nil, fmt.Errorf("the patch has more than %d files", MaxPatchFiles)
		}
	}
	if len(files) == 0 && len(patch) > 0 {
		return nil, errors.New("the patch holds no unified diff")
	}
	return files, nil
}

// header reads up to the next hunk, or to the end of a git header that has none.
func (r *patchReader) header() (f filePatch, err error) {
	for ; r.at < len(r.lines); r.at++ {
		line := strings.TrimRight(r.lines[r.at], "\r\n")
		word, rest, _ := strings.Cut(line, " ")
		switch {
		case strings.HasPrefix(line, "@@ -"):
			return f, nil
		case strings.HasPrefix(line, "diff --git "):
			if f.git {
				return f, nil
			}
			f = filePatch{git: true}
			f.oldName, rest = cutName(strings.TrimPrefix(rest, "--git "), " ")
			f.newName, _ = cutName(strings.TrimLeft(rest, " "), " ")
		case word == "---":
			f.oldName, f.creates = headerName(rest, f.git && f.creates)
		case word == "+++":
			f.newName, f.deletes = headerName(rest, f.git && f.deletes)
			r.crlf = strings.HasSuffix(r.lines[r.at], "\r\n")
		case word == "Index:":
			f.indexName = strings.TrimSpace(rest)
		case line == "***************":
			return f, errors.New("the patch is a context diff, and only unified diffs apply")
		case f.git:
			if err := f.gitHeader(line); err != nil {
				return f, err
			}
		}
	}
	return f, nil
}

func (f *filePatch) gitHeader(line string) error {
	has := func(prefix string) bool { return strings.HasPrefix(line, prefix) }
	switch {
	case has("GIT binary patch"):
		return fmt.Errorf("%s: a binary patch does not apply", f.label())
	case has("new file mode 12"), has("new mode 12"):
		return fmt.Errorf("%s: a patch cannot make a symbolic link", f.label())
	case has("new file mode "):
		f.creates = true
	case has("deleted file mode "):
		f.deletes = true
	case has("rename from "):
		f.renames = true
	case has("copy from "):
		f.copies = true
	}
	return nil
}

// headerName reads what follows "---" or "+++". A file is missing if it is /dev/null, or is
// dated 1970 as "diff -N" does.
func headerName(text string, known bool) (name string, missing bool) {
	text, ends := strings.TrimLeft(text, " "), " "
	if strings.Contains(text, "\t") {
		ends = "\t"
	}
	name, stamp := cutName(text, ends)
	if name == devNull {
		return "", true
	}
	for _, layout := range []string{"2006-01-02 15:04:05 -0700", time.DateTime, time.ANSIC} {
		if when, err := time.Parse(layout, strings.TrimSpace(stamp)); err == nil {
			return name, known || when.Sub(time.Unix(0, 0)).Abs() < 25*time.Hour
		}
	}
	return name, known
}

// cutName takes from text a name that is quoted as in C, or reaches up to end.
func cutName(text, end string) (name, rest string) {
	if quoted, err := strconv.QuotedPrefix(text); err == nil && text[0] == '"' {
		if name, err := strconv.Unquote(quoted); err == nil {
			return name, text[len(quoted):]
		}
	}
	name, rest, _ = strings.Cut(text, end)
	return strings.TrimRight(name, " "), rest
}

func (r *patchReader) hunk() (h hunk, err error) {
	m := hunkHeader.FindStringSubmatch(r.lines[r.at])
	if r.at++; m == nil {
		return h, errors.New("it has no line numbers")
	}
	count := func(digits string) int {
		if n, err := strconv.Atoi(digits); err == nil {
			return n
		}
		return 1
	}
	olds, news, edits := count(m[2]), count(m[3]), 0
	if h.start = count(m[1]); olds > 0 {
		h.start--
	}
	for olds > 0 || news > 0 {
		line, err := r.hunkLine(news)
		if err != nil {
			return h, err
		}
		if line[0] != '+' {
			h.old, olds = append(h.old, line[1:]), olds-1
		}
		if line[0] != '-' {
			news--
		}
		switch {
		case olds < 0 || news < 0:
			return h, errors.New("it has more lines than it says")
		case line[0] != ' ':
			edits, h.trail = edits+1, 0
		case edits == 0:
			h.lead++
		default:
			h.trail++
		}
		h.lines = append(h.lines, line)
	}
	if edits == 0 {
		return h, errors.New("it changes nothing")
	}
	return h, nil
}

// hunkLine reads a line with its mark. It makes up for what mail and editors do to a patch: they
// drop the space before a tab or a newline, and blank lines at the end.
func (r *patchReader) hunkLine(missing int) (string, error) {
	if r.at == len(r.lines) {
		if missing > Context {
			return "", errors.New("the patch ends inside it")
		}
		return " \n", nil
	}
	line := r.lines[r.at]
	r.at++
	if bare, ok := strings.CutSuffix(line, "\r\n"); ok && r.crlf {
		line = bare + "\n"
	}
	switch {
	case !strings.HasSuffix(line, "\n"):
		return "", errors.New("the patch ends inside a line")
	case line[0] == '\t' || line[0] == '\n':
		line = " " + line
	case !strings.Contains(" -+", line[:1]):
		return "", errors.New("it has fewer lines than it says")
	}
	if r.at < len(r.lines) && r.lines[r.at][0] == '\\' {
		line, r.at = line[:len(line)-1], r.at+1
	}
	return line, nil
}
