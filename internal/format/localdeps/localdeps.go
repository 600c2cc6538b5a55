// Package localdeps reads the file in which "osc build --prefer-pkgs" describes the packages
// on the user's machine. Each line is "LETTER:NAME.ARCH-0/0/0: RELATIONS".
package localdeps

import (
	"fmt"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// MaxPackages bounds the packages of one file.
const MaxPackages = 5000

// Parse returns the packages, with their relations in the syntax of format.
func Parse(text string, format pkginfo.Format) ([]pkginfo.Binary, error) {
	var binaries []pkginfo.Binary
	number := 0
	for line := range strings.Lines(text) {
		if number++; strings.TrimSpace(line) == "" {
			continue
		}
		letter, rest, _ := strings.Cut(line, ":")
		id, rest, ok := strings.Cut(rest, "-0/0/0:")
		dot := strings.LastIndexByte(id, '.')
		if !ok || dot < 1 {
			return nil, fmt.Errorf("line %d does not begin with LETTER:NAME.ARCH-0/0/0", number)
		}
		if letter == "P" || len(binaries) == 0 {
			if len(binaries) == MaxPackages {
				return nil, fmt.Errorf("more than %d packages", MaxPackages)
			}
			binaries = append(binaries, pkginfo.Binary{Format: format, Name: id[:dot], Arch: id[dot+1:], Digest: "local:" + id})
		}
		b := &binaries[len(binaries)-1]
		lists := map[string]*[]string{"P": &b.Provides, "R": &b.Requires, "C": &b.Conflicts, "O": &b.Obsoletes, "r": &b.Recommends, "s": &b.Supplements}
		switch {
		case letter == "I":
			evr, _, _ := strings.Cut(strings.TrimPrefix(strings.TrimSpace(rest), b.Name+"-"), " ")
			if b.Epoch, b.Version, b.Release = deb.SplitVersion(evr); b.Epoch == "0" {
				b.Epoch = ""
			}
		case lists[letter] == nil:
			return nil, fmt.Errorf("line %d is of the unknown kind %.10q", number, letter)
		default:
			*lists[letter] = relations(rest, format)
		}
	}
	return binaries, nil
}

// debianOperators gives dpkg's spelling of each operator.
var debianOperators = map[string]string{"<": "<<", "<=": "<=", "=": "=", ">=": ">=", ">": ">>", "<<": "<<", ">>": ">>"}

// relations splits words into relations, which have only spaces between them.
func relations(text string, format pkginfo.Format) (all []string) {
	var (
		current  []string
		depth    int
		previous string
	)
	flush := func() {
		if relation := strings.Join(current, " "); relation != "" && !strings.HasPrefix(relation, "rpmlib(") {
			all = append(all, relation)
		}
		current = nil
	}
	for word := range strings.FieldsSeq(strings.ReplaceAll(text, "|", " | ")) {
		isOperator, afterOperator := debianOperators[word] != "", debianOperators[previous] != ""
		// A Debian version may have kept its parentheses.
		bracketed := format == pkginfo.Deb && word[0] == '('
		if depth <= 0 && !bracketed && !isOperator && !afterOperator && word != "|" && previous != "|" {
			flush()
		}
		depth, previous = depth+strings.Count(word, "(")-strings.Count(word, ")"), word
		switch {
		case format == pkginfo.Deb && isOperator && depth == 0:
			word = "(" + debianOperators[word]
		case format == pkginfo.Deb && afterOperator && depth == 0:
			word += ")"
		}
		current = append(current, word)
	}
	flush()
	return all
}
