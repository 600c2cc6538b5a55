package resolve

import (
	"cmp"
	"errors"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
)

// binaries reads one package a line: "NAME [VERSION]; FIELD VALUE, VALUE; ...".
func binaries(t testing.TB, format pkginfo.Format, text string) []pkginfo.Binary {
	t.Helper()
	var all []pkginfo.Binary
	for line := range strings.Lines(strings.TrimSpace(text)) {
		parts := strings.Split(strings.TrimSpace(line), "; ")
		name, version, _ := strings.Cut(parts[0], " ")
		b := pkginfo.Binary{Format: format, Name: name, Arch: "noarch"}
		if format == pkginfo.Deb {
			b.Arch = "all"
		}
		b.Epoch, b.Version, b.Release = deb.SplitVersion(cmp.Or(version, "1-1"))
		lists := map[string]*[]string{
			"provides": &b.Provides, "pre": &b.PreRequires, "requires": &b.Requires, "conflicts": &b.Conflicts,
			"obsoletes": &b.Obsoletes, "recommends": &b.Recommends, "supplements": &b.Supplements, "files": &b.Files,
		}
		words := map[string]*string{"arch": &b.Arch, "priority": &b.Priority, "multiarch": &b.MultiArch, "source": &b.Source}
		for _, part := range parts[1:] {
			switch field, value, _ := strings.Cut(part, " "); {
			case lists[field] != nil:
				*lists[field] = split(value)
			case words[field] != nil:
				*words[field] = value
			case field == "essential":
				b.Essential = true
			default:
				t.Fatalf("unknown field in %q", line)
			}
		}
		all = append(all, b)
	}
	return all
}

func split(text string) []string {
	if text == "" {
		return nil
	}
	return strings.Split(text, ", ")
}

func configure(t testing.TB, text string) *prjconf.Config {
	t.Helper()
	config, err := prjconf.ParseText(text, "x86_64")
	if err != nil {
		t.Fatal(err)
	}
	return config
}

// solver takes the pools of a path with "--" between them.
func solver(t testing.TB, format pkginfo.Format, config, path string) *Solver {
	t.Helper()
	var pools []*Pool
	for text := range strings.SplitSeq(path, "--") {
		pools = append(pools, NewPool(format, "x86_64", binaries(t, format, text)))
	}
	return NewSolver(configure(t, config), pools)
}

// request reads "REQUIRES, !CONFLICTS, -IGNORES, +SUBPACKAGE".
func request(text string) Request {
	r := Request{Name: "recipe"}
	for _, entry := range split(text) {
		switch entry[0] {
		case '!':
			r.Conflicts = append(r.Conflicts, entry[1:])
		case '-':
			r.Ignores = append(r.Ignores, entry[1:])
		case '+':
			r.Subpackages = append(r.Subpackages, entry[1:])
		default:
			r.Requires = append(r.Requires, entry)
		}
	}
	return r
}

func mustExpand(t testing.TB, s *Solver, text string) *Root {
	t.Helper()
	root, err := s.Expand(request(text))
	if err != nil {
		t.Fatal(err)
	}
	return root
}

func problems(t testing.TB, s *Solver, text string) []Problem {
	t.Helper()
	_, err := s.Expand(request(text))
	u, ok := errors.AsType[*Unresolvable](err)
	if !ok {
		t.Fatalf("got the error %v, want an *Unresolvable", err)
	}
	return u.Problems
}

func names(packages []Selected) string {
	var all []string
	for _, p := range packages {
		all = append(all, p.Binary.Name)
	}
	return strings.Join(all, " ")
}

// outcome is a root's names, or an error's message.
func outcome(root *Root, err error) string {
	if err != nil {
		return err.Error()
	}
	return names(root.Packages)
}

// expansion is one request, and its outcome.
type expansion struct{ summary, config, request, want string }

func runExpansions(t *testing.T, format pkginfo.Format, path string, cases []expansion) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.summary, func(t *testing.T) {
			if got := outcome(solver(t, format, c.config, path).Expand(request(c.request))); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

const auto = "ExpandFlags: autoprefer\n"
