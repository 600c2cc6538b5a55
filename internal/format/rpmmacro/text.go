package rpmmacro

import (
	"errors"
	"strings"
)

// Normalize drops a byte order mark and the carriage returns of CRLF. It refuses what is not
// text with lines. Bytes that are not UTF-8 stay as they are.
func Normalize(text string) (string, error) {
	text = strings.TrimPrefix(text, "\uFEFF")
	switch {
	case strings.HasPrefix(text, "\xff\xfe") || strings.HasPrefix(text, "\xfe\xff"):
		return "", errors.New("the text is in UTF-16: save it as UTF-8")
	case strings.IndexByte(text, 0) >= 0:
		return "", errors.New("the text has NUL bytes, so it is binary or in UTF-16: save it as UTF-8")
	case strings.IndexByte(text, '\r') < 0:
		return text, nil
	case !strings.Contains(text, "\n"):
		return "", errors.New("the lines end in carriage returns: save the text with line feeds")
	}
	return strings.ReplaceAll(text, "\r\n", "\n"), nil
}
