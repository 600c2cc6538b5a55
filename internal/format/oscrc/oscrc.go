// Package oscrc reads the server and the login from osc's configuration file.
package oscrc

import (
	"compress/bzip2"
	"encoding/base64"
	"fmt"
	"io"
	"slices"
	"strings"
)

// MaxSize bounds the file.
const MaxSize = 1 << 20

// Login is a server and the account on it. Password is empty if the file does not hold it.
type Login struct{ URL, User, Password string }

// Find returns the login for a server given by its address or an alias, or by default that of
// the file's apiurl. A server that has no section gets a login without a user.
func Find(text, server string) (Login, error) {
	if len(text) > MaxSize {
		return Login{}, fmt.Errorf("the file is larger than %d bytes", MaxSize)
	}
	sections := parse(text)
	for _, s := range sections {
		if s.name == "general" && server == "" {
			server = s.values["apiurl"]
		}
	}
	for _, s := range sections {
		aliases := strings.Fields(strings.ReplaceAll(s.values["aliases"], ",", " "))
		if s.name != "general" && (address(s.name) == address(server) || slices.Contains(aliases, server)) {
			password, err := s.password()
			return Login{address(s.name), s.first("user", "username"), password}, err
		}
	}
	return Login{URL: address(server)}, nil
}

func address(server string) string {
	if server != "" && !strings.Contains(server, "://") {
		server = "https://" + server
	}
	return strings.TrimRight(server, "/")
}

type section struct {
	name   string
	values map[string]string
}

func parse(text string) (sections []section) {
	for line := range strings.Lines(strings.TrimPrefix(text, "\uFEFF")) {
		line = strings.TrimSpace(line)
		at := strings.IndexAny(line, "=:")
		switch {
		case strings.HasPrefix(line, "#"), strings.HasPrefix(line, ";"):
		case strings.HasPrefix(line, "[") && strings.HasSuffix(line, "]"):
			sections = append(sections, section{line[1 : len(line)-1], map[string]string{}})
		case at > 0 && len(sections) > 0:
			sections[len(sections)-1].values[strings.ToLower(strings.TrimSpace(line[:at]))] = strings.TrimSpace(line[at+1:])
		}
	}
	return sections
}

func (s section) first(keys ...string) string {
	for _, key := range keys {
		if s.values[key] != "" {
			return s.values[key]
		}
	}
	return ""
}

func (s section) password() (string, error) {
	stored := s.first("passx", "pass", "password")
	if stored == "" || s.values["passx"] == "" && !strings.Contains(s.values["credentials_mgr_class"], "Obfuscated") {
		return stored, nil
	}
	plain, err := io.ReadAll(io.LimitReader(bzip2.NewReader(base64.NewDecoder(base64.StdEncoding, strings.NewReader(stored))), MaxSize))
	if err != nil {
		return "", fmt.Errorf("read the obfuscated password for %s: %w", s.name, err)
	}
	return string(plain), nil
}
