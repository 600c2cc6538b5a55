package xpath

import (
	"strings"
	"unicode/utf8"
)

type tokenKind int

const (
	endToken tokenKind = iota
	// wordToken is a name, with its @ if it has one.
	wordToken
	// literalToken is a quoted text or a number.
	literalToken
	signToken
)

type token struct {
	kind tokenKind
	text string
	// at is the offset in bytes.
	at int
}

// entities undoes the escaping by which osc gets quotes into a literal.
var entities = strings.NewReplacer("&amp;", "&", "&lt;", "<", "&gt;", ">", "&quot;", `"`, "&apos;", "'")

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || c == '_' }
func inName(c byte) bool   { return isLetter(c) || isDigit(c) || c == '-' }

// span returns where the run of bytes that begins at start ends.
func span(s string, start int, in func(byte) bool) int {
	for start < len(s) && in(s[start]) {
		start++
	}
	return start
}

// lex returns the tokens of s, of which the last is an endToken.
func lex(s string) ([]token, error) {
	switch {
	case len(s) > MaxLength:
		return nil, illegal("the predicate is longer than %d bytes", MaxLength)
	case !utf8.ValidString(s) || strings.Contains(s, "\x00"):
		return nil, illegal("the predicate must be UTF-8 without NUL")
	}
	var tokens []token
	for at := 0; ; {
		at = span(s, at, func(c byte) bool { return c == ' ' || c == '\t' || c == '\r' || c == '\n' })
		if at == len(s) {
			return append(tokens, token{endToken, "", at}), nil
		}
		t, end, err := lexOne(s, at)
		if err != nil {
			return nil, err
		}
		tokens, at = append(tokens, t), end
	}
}

func lexOne(s string, at int) (t token, end int, err error) {
	kind := signToken
	switch c, rest := s[at], s[at+1:]; {
	case c == '\'' || c == '"':
		text, _, closed := strings.Cut(rest, string(c))
		if !closed {
			return t, 0, illegal("the quote at byte %d of the predicate is not closed", at+1)
		}
		if len(text) > MaxLiteral {
			return t, 0, illegal("the text at byte %d of the predicate is longer than %d bytes", at+1, MaxLiteral)
		}
		return token{literalToken, entities.Replace(text), at}, at + len(text) + 2, nil
	case isDigit(c) || c == '-' && rest != "" && isDigit(rest[0]):
		kind, end = literalToken, min(span(s, at+1, isDigit), at+MaxLiteral)
	case isLetter(c) || c == '@' && rest != "" && isLetter(rest[0]):
		kind, end = wordToken, span(s, at+1, inName)
	case strings.IndexByte("!<>", c) >= 0 && strings.HasPrefix(rest, "="):
		end = at + 2
	case strings.IndexByte("()[]/,=<>.*", c) >= 0:
		end = at + 1
	default:
		r, _ := utf8.DecodeRuneInString(s[at:])
		return t, 0, illegal("unexpected %q at byte %d of the predicate", r, at+1)
	}
	return token{kind, s[at:end], at}, end, nil
}
