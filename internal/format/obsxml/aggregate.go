package obsxml

import (
	"cmp"
	"encoding/xml"
	"slices"
	"strings"
)

// AggregateFile is the source file by which a package takes the results of others.
const AggregateFile = "_aggregate"

// Limits on an AggregateFile.
const (
	// MaxAggregates bounds its <aggregate> elements, and the <repository> elements of each.
	MaxAggregates = 100
	// MaxAggregateNames bounds the packages and binaries that it names in all.
	MaxAggregateNames = 5000
)

// AggregateList is the content of AggregateFile.
type AggregateList struct {
	XMLName xml.Name `xml:"aggregatelist"`
	// Resign is "false" if the packages keep their signatures.
	Resign     string      `xml:"resign,attr,omitempty"`
	Aggregates []Aggregate `xml:"aggregate"`
}

// Aggregate selects results of one project. An empty list selects all.
type Aggregate struct {
	Project string `xml:"project,attr"`
	// Arch is the only architecture to take them, and SourceArch the one that they come from.
	Arch       string `xml:"arch,attr,omitempty"`
	SourceArch string `xml:"sourcearch,attr,omitempty"`
	// Packages are named as PACKAGE or PACKAGE:FLAVOR.
	Packages []string `xml:"package"`
	Binaries []string `xml:"binary"`
	// NoSources leaves out source and debug packages. Sources asks for the source packages
	// that Binaries does not name.
	NoSources    *string             `xml:"nosources"`
	Sources      *string             `xml:"sources"`
	Repositories []RepositoryMapping `xml:"repository"`
}

// RepositoryMapping says that Target, or with none every repository, takes from Source, or with
// none from nowhere.
type RepositoryMapping struct {
	Target string `xml:"target,attr,omitempty"`
	Source string `xml:"source,attr,omitempty"`
}

// ParseAggregate reads and checks an AggregateFile.
func ParseAggregate(data []byte) (*AggregateList, error) {
	list := new(AggregateList)
	err := Decode(data, list)
	if err == nil {
		err = list.check()
	}
	if err != nil {
		return nil, invalid("%s: %w", AggregateFile, err)
	}
	return list, nil
}

func (l *AggregateList) check() error {
	if len(l.Aggregates) > MaxAggregates {
		return invalid("it has more than %d <aggregate> elements", MaxAggregates)
	}
	names := 0
	for i := range l.Aggregates {
		a := &l.Aggregates[i]
		if names += len(a.Packages) + len(a.Binaries); names > MaxAggregateNames {
			return invalid("it names more than %d packages and binaries", MaxAggregateNames)
		}
		if err := a.check(); err != nil {
			return err
		}
	}
	return oneOf("resign", l.Resign, "", "true", "false")
}

func (a *Aggregate) check() error {
	switch {
	case a.NoSources != nil && a.Sources != nil:
		return invalid("<sources> and <nosources> rule each other out")
	case len(a.Repositories) > MaxAggregates:
		return invalid("an <aggregate> has more than %d <repository> elements", MaxAggregates)
	}
	err := cmp.Or(CheckProject(a.Project), optional(CheckArch, a.Arch), optional(CheckArch, a.SourceArch))
	for i := range a.Packages {
		a.Packages[i] = strings.TrimSpace(a.Packages[i])
		pkg, flavor, hasFlavor := strings.Cut(a.Packages[i], ":")
		if err = cmp.Or(err, CheckPackage(pkg)); hasFlavor {
			err = cmp.Or(err, CheckFlavor(flavor))
		}
	}
	for i := range a.Binaries {
		if a.Binaries[i] = strings.TrimSpace(a.Binaries[i]); a.Binaries[i] == "" {
			return invalid("a <binary> has no name")
		}
		err = cmp.Or(err, CheckText("binary", a.Binaries[i], MaxName))
	}
	for _, m := range a.Repositories {
		err = cmp.Or(err, optional(CheckRepository, m.Target), optional(CheckRepository, m.Source))
	}
	return err
}

// From returns the repositories that one takes from: that of its own name, unless a mapping
// applies. Of two that have a file of one name, the first counts, which is the last mapped.
func (a *Aggregate) From(repository string) (sources []string) {
	mapped := false
	for _, m := range slices.Backward(a.Repositories) {
		if m.Target != "" && m.Target != repository {
			continue
		}
		if mapped = true; m.Source != "" && !slices.Contains(sources, m.Source) {
			sources = append(sources, m.Source)
		}
	}
	if !mapped {
		return []string{repository}
	}
	return sources
}
