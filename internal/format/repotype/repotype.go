// Package repotype reads what a project's configuration says about publishing: the words of
// Repotype, Patterntype and PublishFlags.
package repotype

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// MaxKeep bounds the flag keepversions.
const MaxKeep = 100

// Links says which fixed names the packages have besides their own.
type Links string

// The values of Links, with the name of plum-1-2.noarch.rpm.
const (
	NoLinks        Links = ""
	PlainLinks     Links = "plain"     // plum.rpm
	VersionedLinks Links = "versioned" // plum-1.rpm
)

// Formats says which files a publication has.
type Formats struct {
	Apt   bool `json:"apt,omitempty"`
	RPMMD bool `json:"rpmmd,omitempty"`
	// Checksum is that of rpm-md's indexes: "sha512", "sha1", or empty for SHA-256.
	Checksum string `json:"checksum,omitempty"`
	Zstd     bool   `json:"zstd,omitempty"`
	Deltas   bool   `json:"deltas,omitempty"`
	// Patterns and Comps ask for the project's patterns, for zypper and for dnf.
	Patterns bool `json:"patterns,omitempty"`
	Comps    bool `json:"comps,omitempty"`
	// DebugSuffix, if set, follows the repository's name in that of the one for debug packages.
	DebugSuffix string `json:"debug,omitempty"`
	Links       Links  `json:"links,omitempty"`
	// Sums asks for SHA256SUMS, and RawSignature for a binary signature beside its armored one.
	Sums         bool `json:"sums,omitempty"`
	RawSignature bool `json:"rawsig,omitempty"`
	Service      bool `json:"service,omitempty"`
}

// Settings is what the words come to.
type Settings struct {
	Formats
	// Usable is false if Repotype names types, and all of them are refused.
	Usable bool
	// Keep is how many versions of a package are published, at least 1.
	Keep                                    int
	CreateEmpty, NoFailedPackages, ArchSync bool
	// Refused are the words that have no effect.
	Refused []Refusal
}

// Refusal is a word that has no effect.
type Refusal struct {
	Keyword, Word, Reason string
	// Mistake marks a wrong value, as opposed to something that Packhouse does not do.
	Mistake bool
}

func (r Refusal) Error() string {
	return fmt.Sprintf("%s %.60s is refused: %s", r.Keyword, r.Word, r.Reason)
}

const (
	noImages   = "no images or containers are built"
	noOneClick = "YaST's one-click files are not made; use zyppservice"
)

// reasons says why a word of OBS is refused, by its keyword and its name.
var reasons = map[string]string{
	"Repotype arch":                 "no Arch packages are built",
	"Repotype hdlist2":              "only rpm-md indexes are made for RPMs",
	"Repotype suse":                 "only rpm-md indexes are made for RPMs",
	"Repotype helm":                 noImages,
	"Repotype vagrant":              noImages,
	"Repotype virtbuilder":          noImages,
	"Repotype ymp":                  noOneClick,
	"Repotype rpm-md:filelists-ext": "installing does not need it",
	"Repotype rpm-md:zchunk":        "indexes are compressed with gzip or zstd",

	"Patterntype ymp": noOneClick,

	"PublishFlags artifacthub":        noImages,
	"PublishFlags noearlykiwipublish": noImages,
	"PublishFlags withcontainers":     noImages,
	"PublishFlags withreports":        noImages,
	"PublishFlags withsbom":           noImages,
	"PublishFlags ympdist":            noOneClick,
}

var debugSuffix = regexp.MustCompile(`^[A-Za-z0-9+_.-]{1,40}$`)

// Parse reads the words of the three keywords.
func Parse(types, patternTypes, flags []string) Settings {
	s := Settings{Usable: len(types) == 0, Keep: 1}
	for _, word := range types {
		s.repoType(word)
	}
	for _, word := range patternTypes {
		switch word {
		case "none":
		case "comps":
			s.Comps = true
		case "rpm-md":
			s.Patterns = true
		default:
			s.refuse("Patterntype", word)
		}
	}
	if len(types) > 0 && !s.RPMMD {
		s.withoutRPMMD(&s.Comps, "Patterntype", "comps")
		s.withoutRPMMD(&s.Patterns, "Patterntype", "rpm-md")
		s.withoutRPMMD(&s.Service, "Repotype", "zyppservice")
	}
	for _, word := range flags {
		s.flag(word)
	}
	return s
}

func (s *Settings) refuse(keyword, word string) {
	reason, known := reasons[keyword+" "+word]
	if !known {
		reason = "Packhouse does not know it"
	}
	s.Refused = append(s.Refused, Refusal{keyword, word, reason, false})
}

func (s *Settings) withoutRPMMD(format *bool, keyword, word string) {
	if *format {
		*format, s.Refused = false, append(s.Refused, Refusal{keyword, word, "it needs Repotype rpm-md", false})
	}
}

func (s *Settings) repoType(word string) {
	name, options, _ := strings.Cut(word, ":")
	switch name {
	case "none":
	case "debian":
		s.Apt = true
	case "rpm-md":
		s.RPMMD = true
	case "rpm-md-legacy":
		s.RPMMD, s.Checksum = true, "sha1"
	case "comps":
		s.Comps = true
	case "staticlinks":
		s.Links = PlainLinks
	case "checksumsfile":
		s.Sums = true
	case "zyppservice":
		s.Service = true
	case "splitdebug":
		options = word
	default:
		s.refuse("Repotype", name)
		return
	}
	s.Usable = true
	for options != "" {
		var option string
		if option, options, _ = strings.Cut(options, ":"); option != "splitdebug" {
			s.option(name, option)
			continue
		}
		if option, options, _ = strings.Cut(options, ":"); debugSuffix.MatchString(option) {
			s.DebugSuffix = option
		} else {
			s.Refused = append(s.Refused, Refusal{"Repotype", "splitdebug:" + option, "it takes a suffix of up to 40 letters, digits and +_.-, as in splitdebug:-debug", true})
		}
	}
}

func (s *Settings) option(name, option string) {
	switch name + ":" + option {
	case name + ":", "rpm-md:rsyncable": // indexes are compressed in chunks anyway
	case "rpm-md:sha256":
		s.Checksum = ""
	case "rpm-md:sha512":
		s.Checksum = "sha512"
	case "rpm-md:legacy":
		s.Checksum = "sha1"
	case "rpm-md:compression-zstd":
		s.Zstd = true
	case "rpm-md:deltainfo", "rpm-md:prestodelta":
		s.Deltas = true
	case "staticlinks:versioned":
		s.Links = VersionedLinks
	case "checksumsfile:rawsig":
		s.RawSignature = true
	default:
		s.refuse("Repotype", name+":"+option)
	}
}

func (s *Settings) flag(word string) {
	switch name, value, _ := strings.Cut(word, ":"); {
	case word == "createempty", word == "create_empty":
		s.CreateEmpty = true
	case word == "nofailedpackages":
		s.NoFailedPackages = true
	case word == "archsync":
		s.ArchSync = true
	case name == "keepversions":
		if n, err := strconv.Atoi(value); err == nil && 1 <= n && n <= MaxKeep {
			s.Keep = n
		} else {
			s.Refused = append(s.Refused, Refusal{"PublishFlags", word, fmt.Sprintf("it takes a number from 1 to %d, as in keepversions:3", MaxKeep), true})
		}
	case reasons["PublishFlags "+name] != "":
		s.refuse("PublishFlags", name)
	default:
		s.refuse("PublishFlags", word)
	}
}
