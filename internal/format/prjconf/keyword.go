package prjconf

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/constraint"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/repotype"
)

// The flags and values that have an effect in Packhouse.
var (
	expandFlags = []string{"autoprefer", "dorecommends", "dosupplements", "ignoreconflicts", "keepfilerequires", "preinstallexpand"}
	buildFlags  = []string{"allowrootforbuild", "ccachetype", "excludebuild", "logidlelimit", "nochecks", "nodisturl", "onlybuild", "useccache"}
)

// idle says why each of OBS's other keywords has no effect.
var idle = map[string]string{
	"alsonative": noCrossBuilds, "onlynative": noCrossBuilds, "hostarch": noCrossBuilds,
	"repourl":       "packages come from the repository's path",
	"registryurl":   "no containers are built",
	"assetsurl":     "no remote assets are fetched",
	"exportfilter":  "results stay with the architecture that built them",
	"singleexport":  "a repository holds every released update",
	"cicntstart":    "commits are counted from 1",
	"releaseprg":    "the release comes from Release and ReleaseSuffix",
	"ignorerebuild": "a rebuild stops where a result is unchanged",
}

const noCrossBuilds = "builds are native"

// packageList returns the field of a keyword that lists packages, or nil.
func (c *Config) packageList(keyword string) *[]string {
	switch keyword {
	case "preinstall":
		return &c.Preinstall
	case "vminstall":
		return &c.VMInstall
	case "runscripts":
		return &c.Runscripts
	case "required":
		return &c.Required
	case "support":
		return &c.Support
	case "keep":
		return &c.Keep
	case "prefer":
		return &c.Prefer
	case "ignore":
		return &c.Ignore
	case "conflict":
		return &c.Conflict
	case "order":
		return &c.Order
	}
	return nil
}

// setting takes in an expanded line.
func (p *parser) setting(line string) {
	if line == "" || line[0] == '#' || strings.EqualFold(line, ":macros") {
		return
	}
	written, argument, ok := strings.Cut(line, ":")
	if written = strings.TrimSpace(written); !ok || strings.ContainsAny(written, " \t%") {
		p.warn("%.60q has no effect: it is not of the form \"Keyword: arguments\"", line)
		return
	}
	c, keyword, words := p.config, strings.ToLower(written), strings.Fields(argument)
	if field := c.packageList(keyword); field != nil {
		p.addTo(field, false, words...)
		return
	}
	switch keyword {
	case "substitute":
		assign(c.Substitute, words)
	case "fileprovides":
		assign(c.FileProvides, words)
	case "expandflags":
		p.flags(written, &c.ExpandFlags, words, expandFlags)
	case "buildflags":
		p.flags(written, &c.BuildFlags, words, buildFlags)
	case "publishflags":
		p.addTo(&c.PublishFlags, true, words...)
		p.refusals(repotype.Parse(nil, nil, slices.DeleteFunc(words, func(word string) bool { return word[0] == '!' })))
	case "constraint":
		p.constraint(strings.Join(words, " "))
	case "publishfilter":
		p.publishFilter(words)
	case "repotype":
		c.RepoTypes = append([]string(nil), words...) // nil, and so deduced, if there are none
		p.refusals(repotype.Parse(words, nil, nil))
	case "patterntype":
		c.PatternTypes = words
		p.refusals(repotype.Parse(nil, words, nil))
	case "distmacro":
		if err := p.scratch.Define(argument); err != nil {
			p.mistake(err)
		} else {
			c.DistMacros = append(c.DistMacros, strings.TrimSpace(argument))
		}
	case "optflags":
		if len(words) > 0 {
			p.optflags[words[0]] = strings.Join(words[1:], " ")
		}
	default:
		p.single(written, keyword, append(words, "")[0])
	}
}

// single takes in a keyword that has one value.
func (p *parser) single(written, keyword, value string) {
	c := p.config
	only := func(known ...string) {
		if value != "" && !slices.Contains(known, value) {
			p.warn("%s %.40s has no effect: Packhouse knows %s", written, value, strings.Join(known, ", "))
		}
	}
	switch keyword {
	case "type":
		c.Type = value
		only("spec", "dsc", "none")
	case "binarytype":
		c.BinaryType = pkginfo.Format(value)
		only("rpm", "deb")
	case "buildengine":
		c.BuildEngine = value
		only("rpmbuild")
	case "target", "changetarget":
		c.Target = value
	case "release":
		c.Release = value
	case "releasesuffix":
		if strings.HasPrefix(value, "file:") {
			p.warn("%s has no effect with a file: give the suffix itself", written)
		} else {
			c.ReleaseSuffix = value
		}
	case "fromscratch": // Parse has left out the parts before this one
	default:
		if reason, ok := idle[keyword]; ok {
			p.warn("%s has no effect: %s", written, reason)
		} else {
			p.warn("%.40q has no effect: there is no such keyword", written)
		}
	}
}

func (p *parser) flags(keyword string, field *[]string, words, known []string) {
	p.addTo(field, true, words...)
	for _, word := range words {
		name, value, _ := strings.Cut(word, ":")
		switch {
		case word[0] == '!':
		case !slices.Contains(known, name):
			p.warn("%s %.40s has no effect", keyword, name)
		case name == "logidlelimit":
			if n, err := strconv.Atoi(value); err != nil || n <= 0 {
				p.mistake(fmt.Errorf("logidlelimit takes a number of seconds, and %.40q is none", value))
			}
		case name == "ccachetype" && value != "ccache" && value != "sccache":
			p.mistake(fmt.Errorf("ccachetype is ccache or sccache, and %.40q is neither", value))
		}
	}
}

func (p *parser) constraint(line string) {
	if !strings.HasPrefix(line, "!") {
		if _, err := constraint.Lines([]string{line}); err != nil {
			p.warn("a Constraint has no effect: %v", err)
			return
		}
	}
	p.addTo(&p.config.Constraints, true, line)
}

func (p *parser) publishFilter(expressions []string) {
	p.config.PublishFilter = expressions
	for _, text := range expressions {
		// Publishing stops at a wrong filter, which is safer than to publish what it names.
		if _, err := regexp.Compile(text); err != nil {
			p.mistake(fmt.Errorf("PublishFilter: %w", err))
		}
	}
}

func (p *parser) refusals(s repotype.Settings) {
	for _, r := range s.Refused {
		if r.Mistake {
			p.mistake(r)
		} else {
			p.warn("%v", r)
		}
	}
}
