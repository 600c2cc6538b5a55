package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/resolve"
)

// resolveFormat appends one source's answer.
type resolveFormat func([]byte, resolveSource) []byte

// newResolveJSON returns a format of one object a line, for use by one goroutine. It encodes
// each package once, because all of Debian's roots hold some eight million entries.
func newResolveJSON() resolveFormat {
	encoded := map[*pkginfo.Binary]string{}
	return func(b []byte, s resolveSource) []byte {
		b = fmt.Appendf(b, `{"source":%s,"version":%s,`, resolveQuote(s.request.Name), resolveQuote(s.version))
		if s.err != nil {
			return fmt.Appendf(b, "\"error\":%s}\n", resolveQuote(s.err.Error()))
		}
		b = append(b, `"packages":[`...)
		for i, p := range s.root.Packages {
			text, ok := encoded[p.Binary]
			if !ok {
				text = resolveQuote(p.Binary.Name + "=" + p.Binary.EVR())
				encoded[p.Binary] = text
			}
			if i > 0 {
				b = append(b, ',')
			}
			b = append(b, text...)
		}
		return append(b, "]}\n"...)
	}
}

// resolveQuote returns a JSON string in which "<" and ">" stay readable.
func resolveQuote(s string) string {
	var b strings.Builder
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(s) // A string always encodes.
	return strings.TrimSuffix(b.String(), "\n")
}

// appendResolvedText appends one source's answer for people to read.
func appendResolvedText(b []byte, s resolveSource) []byte {
	b = fmt.Appendf(b, "%s %s: ", s.request.Name, s.version)
	if u, ok := errors.AsType[*resolve.Unresolvable](s.err); ok {
		b = append(b, "unresolvable\n"...)
		for _, p := range u.Problems {
			b = fmt.Appendf(b, "  %s\n", p.Message)
		}
		return b
	}
	if s.err != nil {
		return fmt.Appendf(b, "broken\n  %v\n", s.err)
	}
	b = fmt.Appendf(b, "%d packages\n", len(s.root.Packages))
	for _, p := range s.root.Packages {
		b = append(b, "  "+p.Binary.Name+"="+p.Binary.EVR()+"\n"...)
	}
	return b
}
