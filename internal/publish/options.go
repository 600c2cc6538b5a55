package publish

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/index/splice"
)

// Limits on Options.Filter.
const (
	MaxFilters      = 1000
	MaxFilterLength = 1000
)

// Options are what a project's configuration says about publishing.
type Options struct {
	// Types holds the words of Repotype, each TYPE[:OPTION]...
	Types []string `json:"types,omitempty"`
	// Filter holds regular expressions. A file whose name matches one is kept back.
	Filter []string `json:"filter,omitempty"`
}

// formats is what Options.Types comes to.
type formats struct {
	apt, rpmmd, none bool
	rpmCodec         splice.Codec
	unsupported      []string
}

func (o Options) formats() formats {
	f := formats{rpmCodec: splice.Gzip, none: len(o.Types) == 0}
	for _, word := range o.Types {
		options := strings.Split(word, ":")
		name := options[0]
		switch name {
		case "debian":
			f.apt = true
		case "rpm-md":
			f.rpmmd = true
		case "none":
			f.none = true
		default:
			f.unsupported = append(f.unsupported, word)
			continue
		}
		for _, option := range options[1:] {
			switch name + ":" + option {
			case "rpm-md:sha256", "rpm-md:rsyncable": // always so
			case "rpm-md:compression-zstd":
				f.rpmCodec = splice.Zstd
			default:
				f.unsupported = append(f.unsupported, name+":"+option)
			}
		}
	}
	return f
}

type filter []*regexp.Regexp

func (f filter) matches(name string) bool {
	return slices.ContainsFunc(f, func(re *regexp.Regexp) bool { return re.MatchString(name) })
}

// check compiles the filter, or says why nothing can be published with these options.
func (o Options) check() (filter, error) {
	if f := o.formats(); !f.apt && !f.rpmmd && !f.none {
		return nil, fmt.Errorf("cannot publish Repotype %.80q: the types are debian, rpm-md and none", strings.Join(o.Types, " "))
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
