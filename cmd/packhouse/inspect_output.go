package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/packhouse-build/packhouse/internal/format/cpio"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// inspectedFields is a JSON object that keeps its order.
type inspectedFields []inspectedField

type inspectedField struct {
	name string
	// value is a string, a number, or a list of either.
	value any
}

func (f *inspectedFields) add(name string, value any) { *f = append(*f, inspectedField{name, value}) }

func (f *inspectedFields) addList(name string, values []string) {
	if len(values) > 0 {
		f.add(name, values)
	}
}

func (f inspectedFields) MarshalJSON() ([]byte, error) {
	members := make([][]byte, len(f))
	for i, field := range f {
		object, err := plainJSON(map[string]any{field.name: field.value})
		if err != nil {
			return nil, err
		}
		members[i] = object[1 : len(object)-1]
	}
	return fmt.Appendf(nil, "{%s}", bytes.Join(members, []byte(","))), nil
}

// plainJSON leaves the < and > of dependencies readable.
func plainJSON(value any) ([]byte, error) {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSpace(b.Bytes()), err
}

// steersTerminal reports whether a character can move the cursor, start an escape sequence,
// or reorder the text round it.
func steersTerminal(r rune) bool {
	return r != '\t' && unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// printable returns text as one line, with Go's escapes for what a terminal must not get.
func printable(text string) string {
	var b strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if char := text[:size]; steersTerminal(r) || r == utf8.RuneError && size == 1 {
			b.WriteString(strings.Trim(strconv.QuoteToASCII(char), `"`))
		} else {
			b.WriteString(char)
		}
		text = text[size:]
	}
	return b.String()
}

func writeInspectionJSON(out io.Writer, report *inspection) error {
	data, err := plainJSON(report)
	if err != nil {
		return err
	}
	// JSON itself escapes only the controls below the space.
	var w bytes.Buffer
	for _, r := range string(data) {
		if r > '~' && steersTerminal(r) {
			fmt.Fprintf(&w, `\u%04x`, r)
		} else {
			w.WriteRune(r)
		}
	}
	w.WriteByte('\n')
	_, err = w.WriteTo(out)
	return err
}

// modeText spells a mode as ls does.
func modeText(mode fs.FileMode) string {
	unix := cpio.UnixMode(mode)
	text := []byte(mode.Perm().String())
	text[0] = "?pc?d?b?-?l?s???"[unix>>12]
	for i, letters := range []string{"Ss", "Ss", "Tt"} {
		if unix&(0o4000>>i) != 0 {
			text[3*i+3] = letters[unix>>(6-3*i)&1]
		}
	}
	return string(text)
}

// outline writes indented lines. All text passes through its line method.
type outline struct{ *bufio.Writer }

func (o outline) line(depth int, words ...string) {
	text := strings.TrimRight(strings.Join(words, " "), " ")
	fmt.Fprintf(o, "%*s%s\n", 2*depth, "", printable(text))
}

func (o outline) block(depth int, text string) {
	for line := range strings.Lines(text) {
		o.line(depth, strings.TrimSuffix(line, "\n"))
	}
}

func (o outline) heading(title string, entries int) {
	if entries > 0 {
		o.line(1, title)
	}
}

func (o outline) fields(title string, fields inspectedFields) {
	o.heading(title, len(fields))
	for _, f := range fields {
		text, list := fmt.Sprint(f.value), []string(nil)
		switch value := f.value.(type) {
		case []string:
			text, list = "", value
		case int64:
			if f.name == "buildtime" {
				text = time.Unix(value, 0).UTC().Format(time.RFC3339)
			}
		}
		first, rest, _ := strings.Cut(text, "\n")
		o.line(2, f.name+":", first)
		o.block(3, rest)
		for _, item := range list {
			o.line(3, item)
		}
	}
}

func writeInspectionText(out io.Writer, r *inspection) error {
	if r.Format == "" {
		return nil // there is only the error
	}
	o := outline{bufio.NewWriter(out)}
	format := string(r.Format)
	if r.FormatVersion != 0 {
		format += " v" + strconv.Itoa(r.FormatVersion)
	}
	o.line(0, r.File+":", r.Name, rpm.EVR{Epoch: r.Epoch, Version: r.Version, Release: r.Release}.String(), r.Arch, "("+format+")")
	if r.Digest != "" {
		o.line(1, "Digest ", r.Digest)
		o.line(1, "Content", r.Content)
	}
	o.fields("Headers", r.Headers)
	o.fields("Dependencies", r.Dependencies)
	o.files(r.Files)
	o.scripts(r.Scripts)
	o.heading("Changelog", len(r.Changelog))
	for _, c := range r.Changelog {
		o.line(2, c.Time.Format(time.DateOnly), c.Author)
		o.block(3, c.Text)
	}
	o.checks(r)
	return o.Flush()
}

func (o outline) files(files []inspectedFile) {
	o.heading("Files", len(files))
	for _, f := range files {
		words := []string{fmt.Sprintf("%s %-8s %-8s %10d", f.Mode, f.User, f.Group, f.Size), f.Path}
		if f.Link != "" {
			words = append(words, "->", f.Link)
		}
		if len(f.Flags) > 0 {
			words = append(words, "["+strings.Join(f.Flags, " ")+"]")
		}
		o.line(2, words...)
	}
}

func (o outline) scripts(scripts []inspectedScript) {
	o.heading("Scripts", len(scripts))
	for _, s := range scripts {
		words := append([]string{s.Kind + ":"}, s.Interpreter...)
		if len(s.On) > 0 {
			words = append(words, "--", strings.Join(s.On, ", "))
		}
		o.line(2, words...)
		o.block(3, s.Body)
	}
}

func (o outline) checks(r *inspection) {
	o.heading("Digests", len(r.Digests))
	for _, d := range r.Digests {
		o.line(2, fmt.Sprintf("%-9s %-20s %-8s", d.Status, d.Of, d.Algorithm), d.Value)
	}
	o.line(1, "Signatures")
	for _, s := range r.Signatures {
		words := []string{fmt.Sprintf("%-9s %-20s", s.Status, s.Of)}
		if s.KeyID != "" {
			words = append(words, s.Algorithm, "key", s.KeyID, s.Created.Format(time.DateOnly))
		}
		o.line(2, append(words, s.Detail)...)
	}
	if len(r.Signatures) == 0 {
		o.line(2, "none")
	}
}
