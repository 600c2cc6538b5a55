package rpmmacro

import (
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

func baseName(s string) string { return path.Base(s) }

func dirName(s string) string {
	dir, _ := path.Split(strings.TrimRight(s, "/"))
	if dir = strings.TrimRight(dir, "/"); dir != "" {
		return dir
	}
	if strings.HasPrefix(s, "/") {
		return "/"
	}
	return "."
}

func suffix(s string) string {
	if i := strings.LastIndexByte(s, '.'); i >= 0 {
		return s[i+1:]
	}
	return ""
}

func urlPath(s string) string {
	if scheme, rest, ok := strings.Cut(s, "://"); ok && slices.Contains([]string{"http", "https", "ftp", "hkp", "file"}, scheme) {
		_, rest, _ = strings.Cut(rest, "/")
		return "/" + rest
	}
	if s == "" || s == "-" {
		return "/"
	}
	return s
}

func shrink(s string) string {
	return strings.Join(strings.FieldsFunc(s, func(r rune) bool { return r < 0x80 && isSpace(byte(r)) }), " ")
}

func reverse(s string) string {
	b := []byte(s)
	slices.Reverse(b)
	return string(b)
}

func shiftCase(s string, from, to byte) string {
	b := []byte(s)
	for i, ch := range b {
		if ch-from < 26 {
			b[i] = ch - from + to
		}
	}
	return string(b)
}

func shellEscape(args []string) (string, bool) {
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = "'" + strings.ReplaceAll(arg, "'", `'\''`) + "'"
	}
	return strings.Join(words, " "), true
}

// substring is Lua's string.sub: positions count from 1, or back from -1.
func substring(args []string) (string, bool) {
	s, bounds := args[0], [2]int{1, -1}
	for i, arg := range args[1:min(len(args), 3)] {
		n, err := strconv.Atoi(arg)
		if err != nil {
			return "", false
		}
		bounds[i] = n
	}
	for i, n := range bounds {
		if n < 0 {
			bounds[i] = len(s) + n + 1
		}
	}
	from, to := max(bounds[0], 1), min(bounds[1], len(s))
	if from > to {
		return "", true
	}
	return s[from-1 : to], true
}

// maxMade bounds what %rep and %gsub make. More is left to the distribution's rpm.
const maxMade = 1 << 20

func repeat(args []string) (string, bool) {
	n, err := strconv.Atoi(args[1])
	separator := strings.Join(args[2:min(len(args), 3)], "")
	if err != nil || n > maxMade || n > 0 && n*(len(args[0])+len(separator)) > maxMade {
		return "", false
	}
	return strings.TrimSuffix(strings.Repeat(args[0]+separator, max(n, 0)), separator), true
}

// substitute is Lua's string.gsub, for the patterns that a regular expression can stand for.
func substitute(args []string) (string, bool) {
	s, replacement, limit := args[0], args[2], -1
	if len(args) > 3 {
		n, err := strconv.Atoi(args[3])
		if err != nil {
			return "", false
		}
		limit = max(n, 0)
	}
	re := luaPattern(args[1])
	if re == nil || !isASCII(s) || (len(s)+1)*(len(s)+len(replacement)) > maxMade {
		return "", false
	}
	var out []byte
	last := 0
	for _, match := range re.FindAllStringSubmatchIndex(s, limit) {
		out, last = append(out, s[last:match[0]]...), match[1]
		if len(match) == 2 {
			match = append(match, match...) // without captures, %1 is the whole match
		}
		for i := 0; i < len(replacement); i++ {
			if replacement[i] != '%' {
				out = append(out, replacement[i])
				continue
			}
			switch i++; {
			case i < len(replacement) && replacement[i] == '%':
				out = append(out, '%')
			case i < len(replacement) && isDigit(replacement[i]) && 2*int(replacement[i]-'0') < len(match):
				n := 2 * int(replacement[i]-'0')
				out = append(out, s[match[n]:match[n+1]]...)
			default:
				return "", false
			}
		}
	}
	return string(out) + s[last:], true
}

func isASCII(s string) bool { return span(s, 0, func(b byte) bool { return b < 0x80 }) == len(s) }

var luaClasses = map[byte]string{
	'a': "alpha", 'c': "cntrl", 'd': "digit", 'g': "graph", 'l': "lower",
	'p': "punct", 's': "space", 'u': "upper", 'w': "alnum", 'x': "xdigit",
}

// luaPattern translates a pattern, or returns nil.
func luaPattern(p string) *regexp.Regexp {
	if len(p) > 256 || !isASCII(p) || strings.Contains(p, "()") {
		return nil
	}
	out, inSet, repeatable := "(?s)", false, false
	literal := func(b byte) string { return `\x{` + strconv.FormatInt(int64(b), 16) + "}" }
	for i := 0; i < len(p); i++ {
		ch, item := p[i], true
		switch {
		case ch == '%':
			if i++; i == len(p) {
				return nil
			}
			class, ok := luaClasses[p[i]|0x20]
			switch {
			case !isLetter(p[i]) && !isDigit(p[i]):
				out += literal(p[i])
			case !ok:
				return nil
			default:
				out += luaClass(class, p[i] < 'a', inSet)
			}
		case inSet && ch == ']' && !strings.HasSuffix(out, "[") && !strings.HasSuffix(out, "[^"):
			out, inSet = out+"]", false
		case inSet && (ch == '-' || ch == '^' && strings.HasSuffix(out, "[")):
			out += string(ch)
		case inSet:
			out += literal(ch)
		case ch == '[' || ch == '.':
			out, inSet = out+string(ch), ch == '['
		case ch == '(' || ch == ')' || ch == '^' && i == 0 || ch == '$' && i == len(p)-1:
			out, item = out+string(ch), false
		case repeatable && strings.IndexByte("*+?-", ch) >= 0:
			out, item = out+strings.Replace(string(ch), "-", "*?", 1), false
		default:
			out += literal(ch)
		}
		repeatable = item
	}
	re, _ := regexp.Compile(out)
	return re
}

func luaClass(class string, negated, inSet bool) string {
	if negated {
		class = "^" + class
	}
	if inSet {
		return "[:" + class + ":]"
	}
	return "[[:" + class + ":]]"
}
