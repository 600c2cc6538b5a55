package ui

import (
	"fmt"
	"html/template"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// funcs are at hand in every template.
var funcs = template.FuncMap{
	"url":      URL,
	"query":    Query,
	"onWeb":    func(s string) bool { return strings.HasPrefix(s, "https://") || strings.HasPrefix(s, "http://") },
	"ago":      Ago,
	"date":     func(t any) string { return moment(t).UTC().Format(dateLayout) },
	"span":     func(seconds any) string { return Span(time.Duration(integer(seconds)) * time.Second) },
	"bytes":    func(n any) string { return Bytes(integer(n)) },
	"count":    func(n any, one, many string) string { return Count(integer(n), one, many) },
	"number":   func(n any) string { return Number(integer(n)) },
	"add":      func(a, b any) int64 { return integer(a) + integer(b) },
	"shorten":  Shorten,
	"sentence": Sentence,
	"markdown": Markdown,
	"join":     strings.Join,
	"has":      slices.Contains[[]string],
	"list":     func(items ...string) []string { return items },
	"pass":     func(page, item any) Passed { return Passed{page, item} },
}

// Passed lets a template that is called for an item reach the page too: {{template "row" pass $ .}}.
type Passed struct{ Page, Item any }

const dateLayout = "2006-01-02 15:04 UTC"

func integer(n any) int64 { return reflect.ValueOf(n).Convert(reflect.TypeFor[int64]()).Int() }

// moment takes a time.Time or Unix seconds.
func moment(t any) time.Time {
	if at, ok := t.(time.Time); ok {
		return at
	}
	return time.Unix(integer(t), 0)
}

// Ago shows a time.Time or Unix seconds by the distance from now.
func Ago(t any) template.HTML {
	at := moment(t).UTC()
	distance := time.Since(at).Abs()
	text := "just now"
	switch day := 24 * time.Hour; {
	case distance >= 60*day:
		text = at.Format(time.DateOnly)
	case distance >= time.Minute:
		switch {
		case distance >= 2*day:
			text = Count(int64(distance/day), "day", "days")
		case distance >= time.Hour:
			text = Count(int64(distance/time.Hour), "hour", "hours")
		default:
			text = Count(int64(distance/time.Minute), "minute", "minutes")
		}
		if time.Now().Before(at) {
			text = "in " + text
		} else {
			text += " ago"
		}
	}
	return template.HTML(fmt.Sprintf(`<time datetime="%s" title="%s">%s</time>`, at.Format(time.RFC3339), at.Format(dateLayout), text))
}

// Span writes a duration in at most two units.
func Span(d time.Duration) string {
	switch s := int64(d.Round(time.Second) / time.Second); {
	case s >= 3600:
		return fmt.Sprintf("%d h %d min", s/3600, s%3600/60)
	case s >= 60:
		return fmt.Sprintf("%d min %d s", s/60, s%60)
	default:
		return fmt.Sprintf("%d s", s)
	}
}

// Bytes writes a size.
func Bytes(n int64) string {
	size, units := float64(n), []string{"B", "KiB", "MiB", "GiB", "TiB"}
	for size >= 1024 && len(units) > 1 {
		size, units = size/1024, units[1:]
	}
	digits := 0
	if size < 10 && size != float64(int(size)) {
		digits = 1
	}
	return strconv.FormatFloat(size, 'f', digits, 64) + " " + units[0]
}

// Number writes n with commas between thousands.
func Number(n int64) string {
	if n < 1000 {
		return strconv.FormatInt(n, 10)
	}
	return fmt.Sprintf("%s,%03d", Number(n/1000), n%1000)
}

// Count writes n with the noun that suits it.
func Count(n int64, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return Number(n) + " " + many
}

// Shorten cuts text to at most n characters.
func Shorten(n int, text string) string {
	if utf8.RuneCountInString(text) <= n {
		return text
	}
	return string([]rune(text)[:n-1]) + "…"
}

// Sentence gives a service's message its full stop. Its first word may be a name, so that stays as it is
// unless it is plainly none.
func Sentence(message string) string {
	message = strings.TrimSpace(message)
	if first, _, _ := strings.Cut(message, " "); slices.Contains(openers, first) {
		message = strings.ToUpper(message[:1]) + message[1:]
	}
	if last, _ := utf8.DecodeLastRuneInString(message); message == "" || unicode.Is(unicode.Sentence_Terminal, last) {
		return message
	}
	return message + "."
}

var openers = strings.Fields("a an the there this that no not only too unknown invalid line project package request repository " +
	"user group branch cannot you it its nothing at more wrong log file")
