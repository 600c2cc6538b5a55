package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/oscrc"
)

// maxAnswer bounds what a server may say to one question.
const maxAnswer = 256 << 20

// question holds what the commands that ask a server have in common.
type question struct {
	apiURL               string
	repositories, arches []string
	json                 bool
}

func (q *question) addFlags(flags *pflag.FlagSet) {
	flags.StringVarP(&q.apiURL, "apiurl", "A", "", "server, or its alias in osc's configuration (default: the checkout's, or osc's)")
	flags.StringSliceVarP(&q.repositories, "repository", "r", nil, "only this repository")
	flags.StringSliceVarP(&q.arches, "arch", "a", nil, "only this architecture")
	flags.BoolVar(&q.json, "json", false, "print one object a line")
}

// checkout returns what osc noted of the working directory, such as its "_project".
func checkout(name string) string {
	text, _ := os.ReadFile(filepath.Join(".osc", name))
	return strings.TrimSpace(string(text))
}

// subject returns the project and the package that args or the working directory name.
func subject(args []string) (project, pkg string, err error) {
	project, pkg = checkout("_project"), checkout("_package")
	switch len(args) {
	case 1:
		if pkg = args[0]; strings.Contains(pkg, "/") {
			project, pkg, _ = strings.Cut(pkg, "/")
		}
	case 2:
		project, pkg = args[0], args[1]
	}
	if project == "" || pkg == "" {
		err = errors.New("name a project and a package, or run this in a checkout of osc")
	}
	return project, pkg, err
}

func oscConfig() (string, error) {
	home, _ := os.UserHomeDir()
	paths := []string{filepath.Join(home, ".oscrc"), filepath.Join(cmp.Or(os.Getenv("XDG_CONFIG_HOME"), filepath.Join(home, ".config")), "osc", "oscrc")}
	if path := os.Getenv("OSC_CONFIG"); path != "" {
		paths = []string{path}
	}
	for _, path := range paths {
		if text, err := os.ReadFile(path); !errors.Is(err, fs.ErrNotExist) {
			return string(text), err
		}
	}
	return "", nil
}

func (q *question) login() (oscrc.Login, error) {
	text, err := oscConfig()
	if err != nil {
		return oscrc.Login{}, err
	}
	login, err := oscrc.Find(text, cmp.Or(q.apiURL, checkout("_apiurl"), os.Getenv("OSC_APIURL")))
	login.User, login.Password = cmp.Or(os.Getenv("OSC_USERNAME"), login.User), cmp.Or(os.Getenv("OSC_PASSWORD"), login.Password)
	switch {
	case err != nil:
		return login, fmt.Errorf("osc's configuration: %w", err)
	case login.URL == "":
		return login, errors.New("osc's configuration names no server: give one with --apiurl")
	case login.User == "":
		return login, fmt.Errorf("osc's configuration has no user for %s: add one, or set OSC_USERNAME and OSC_PASSWORD", login.URL)
	case login.Password != "":
		return login, nil
	case !term.IsTerminal(int(os.Stdin.Fd())):
		return login, fmt.Errorf("osc's configuration has no password for %s: set OSC_PASSWORD", login.URL)
	}
	fmt.Fprintf(os.Stderr, "Password for %s at %s: ", login.User, login.URL)
	password, err := term.ReadPassword(int(os.Stdin.Fd()))
	fmt.Fprintln(os.Stderr)
	login.Password = string(password)
	return login, err
}

// ask calls a route about one package, with a body if there is one, and decodes the answer.
func (q *question) ask(ctx context.Context, route, project, pkg string, query url.Values, body, answer any) error {
	login, err := q.login()
	if err != nil {
		return err
	}
	method, content := http.MethodGet, []byte(nil)
	if body != nil {
		method = http.MethodPost
		if content, err = json.Marshal(body); err != nil {
			return err
		}
	}
	query["repository"], query["arch"] = q.repositories, q.arches
	address := login.URL + "/packhouse/v1/" + route + "/" + url.PathEscape(project) + "/" + url.PathEscape(pkg) + "?" + query.Encode()
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(content))
	if err != nil {
		return err
	}
	request.SetBasicAuth(login.User, login.Password)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	decoder := json.NewDecoder(io.LimitReader(response.Body, maxAnswer))
	if response.StatusCode == http.StatusOK {
		return decoder.Decode(answer)
	}
	var refusal job.Refusal
	if decoder.Decode(&refusal) != nil || refusal.Message == "" {
		return fmt.Errorf("%s answered %s; is it a Packhouse?", login.URL, response.Status)
	}
	return errors.New(harmless(refusal.Message))
}

// harmless is printable for text of several lines.
func harmless(text string) string {
	lines := strings.Split(text, "\n")
	for i := range lines {
		lines[i] = printable(lines[i])
	}
	return strings.Join(lines, "\n")
}

func printLines[T any](w io.Writer, values []T) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	for _, v := range values {
		if err := encoder.Encode(v); err != nil {
			return err
		}
	}
	return nil
}
