package ui

import (
	"fmt"
	"net/url"
	"reflect"
	"slices"
	"strings"
)

// URL returns prefix, which is a path, followed by each of parts as one segment.
func URL(prefix string, parts ...any) string {
	var b strings.Builder
	b.WriteString(prefix)
	for _, part := range parts {
		b.WriteString("/" + url.PathEscape(fmt.Sprint(part)))
	}
	return b.String()
}

// Query returns address with parameters, given as names and values in turn, in place of those
// that it has. A value that is the zero of its type removes one, true is 1, and a []string repeats it.
func Query(address string, pairs ...any) string {
	path, raw, _ := strings.Cut(address, "?")
	query, _ := url.ParseQuery(raw)
	for pair := range slices.Chunk(pairs, 2) {
		name, value := fmt.Sprint(pair[0]), pair[1]
		switch list, isList := value.([]string); {
		case value == nil || reflect.ValueOf(value).IsZero():
			query.Del(name)
		case isList:
			query[name] = list
		case value == true:
			query.Set(name, "1")
		default:
			query.Set(name, fmt.Sprint(value))
		}
	}
	if encoded := query.Encode(); encoded != "" {
		return path + "?" + encoded
	}
	return path
}

// Local returns address if it leads to this site, and otherwise fallback.
func Local(address, fallback string) string {
	// Browsers read a backslash as a slash, and drop tabs and line ends.
	if !strings.HasPrefix(address, "/") || strings.HasPrefix(address, "//") || strings.ContainsFunc(address, func(r rune) bool { return r == '\\' || r < ' ' }) {
		return fallback
	}
	// Tidying, as a redirect does, must not make two slashes of it either.
	if u, err := url.Parse(address); err != nil || strings.Contains(u.Path, "/../") || strings.Contains(u.Path, "/./") {
		return fallback
	}
	return address
}
