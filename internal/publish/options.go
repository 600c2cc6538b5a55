package publish

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/repotype"
)

// Limits on Options.Filter.
const (
	MaxFilters      = 1000
	MaxFilterLength = 1000
)

// Options are what a project says about publishing a repository.
type Options struct {
	// Types, PatternTypes and Flags hold the words of Repotype, Patterntype and PublishFlags.
	Types        []string `json:"types,omitempty"`
	PatternTypes []string `json:"patterns,omitempty"`
	Flags        []string `json:"flags,omitempty"`
	// Filter holds regular expressions. A file whose name matches one is kept back.
	Filter []string `json:"filter,omitempty"`
	// Path has the repositories that it builds on, for zypper's service.
	Path []Ref `json:"path,omitempty"`
}

// Settings returns what the words come to.
func (o Options) Settings() repotype.Settings {
	return repotype.Parse(o.Types, o.PatternTypes, o.Flags)
}

// Configure sets the options for the offers and publications to come.
func (s *Service) Configure(ctx context.Context, tx *db.Tx, ref Ref, options Options) error {
	r, err := s.ensure(ctx, tx, ref)
	if err != nil {
		return err
	}
	return r.configure(ctx, tx, options)
}

func (r *repository) configure(ctx context.Context, tx *db.Tx, options Options) error {
	keep := options.Settings().Keep
	if !slices.Equal(options.Filter, r.options.Filter) {
		if err := reconsiderAll(ctx, tx, r.id); err != nil {
			return err
		}
	}
	if keep < r.options.Settings().Keep {
		if err := dropOffers(ctx, tx, `repository = $1 AND age >= $2`, r.id, keep); err != nil {
			return err
		}
	}
	return tx.Exec(ctx, `UPDATE publish_repositories SET options = $1 WHERE id = $2`, db.JSON(&options), r.id)
}

type filter []*regexp.Regexp

func (f filter) matches(name string) bool {
	return slices.ContainsFunc(f, func(re *regexp.Regexp) bool { return re.MatchString(name) })
}

// check compiles the filter, or says why nothing can be published with these options.
func (o Options) check() (filter, error) {
	if !o.Settings().Usable {
		return nil, fmt.Errorf("cannot publish Repotype %.80q: the types with an index are debian and rpm-md", strings.Join(o.Types, " "))
	}
	if len(o.Filter) > MaxFilters {
		return nil, fmt.Errorf("PublishFilter has more than %d expressions", MaxFilters)
	}
	var f filter
	for _, text := range o.Filter {
		if len(text) > MaxFilterLength {
			return nil, fmt.Errorf("PublishFilter %.40q is longer than %d bytes", text, MaxFilterLength)
		}
		re, err := regexp.Compile(text)
		if err != nil {
			return nil, fmt.Errorf("PublishFilter: %w", err)
		}
		f = append(f, re)
	}
	return f, nil
}
