package deb

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// The fields that Binary reads, as indexes into binaryFields.
const (
	fPackage = iota
	fVersion
	fArchitecture
	fSource
	fPriority
	fMultiArch
	fEssential
	fFilename
	fSize
	fSHA256
	fSHA512
	fSHA1
	fMD5
	fProvides
	fPreDepends
	fDepends
	fConflicts
	fBreaks
	fRecommends
	numFields
)

var binaryFields = [numFields]string{
	"Package", "Version", "Architecture", "Source", "Priority", "Multi-Arch", "Essential", "Filename", "Size",
	"SHA256", "SHA512", "SHA1", "MD5sum",
	"Provides", "Pre-Depends", "Depends", "Conflicts", "Breaks", "Recommends",
}

// digestPrefixes belong to the fields from fSHA256 on. The first that is present counts.
var digestPrefixes = [...]string{"sha256:", "sha512:", "sha1:", "md5:"}

// fieldsOfLength lets one pass over a stanza find all of binaryFields.
var fieldsOfLength = func() (table [len("Architecture") + 1][]int) {
	for i, name := range binaryFields {
		table[len(name)] = append(table[len(name)], i)
	}
	return table
}()

// Binary converts a stanza of a Packages index or a package's control file. Relations are
// split but not parsed. The result shares no memory with s.
func (s Stanza) Binary() (pkginfo.Binary, error) {
	v, digest := s.binaryValues()
	if v[fPackage] == "" {
		return pkginfo.Binary{}, errors.New("the Package field is missing")
	}
	for _, f := range [...]int{fVersion, fArchitecture} {
		if v[f] == "" {
			return pkginfo.Binary{}, fmt.Errorf("package %.100q has no %s field", v[fPackage], binaryFields[f])
		}
	}
	b := pkginfo.Binary{
		Format: pkginfo.Deb, Name: v[fPackage], Arch: v[fArchitecture], Source: v[fPackage],
		Essential: strings.EqualFold(v[fEssential], "yes"), Priority: v[fPriority], MultiArch: v[fMultiArch],
		Location: strings.TrimPrefix(v[fFilename], "./"), Digest: digest,
	}
	if b.Epoch, b.Version, b.Release = SplitVersion(v[fVersion]); strings.Trim(b.Epoch, "0") == "" {
		b.Epoch = ""
	}
	if name, _ := cutName(v[fSource]); name != "" {
		b.Source = name
	}
	if v[fSize] != "" {
		size, err := strconv.ParseUint(v[fSize], 10, 63)
		if err != nil {
			return pkginfo.Binary{}, fmt.Errorf("package %.100q has the bad size %.40q", b.Name, v[fSize])
		}
		b.Size = int64(size)
	}
	splitBinaryRelations(&b, &v)
	return b, nil
}

// binaryValues copies the values that Binary needs into one allocation, so that a pool of
// packages does not keep the whole index alive.
func (s Stanza) binaryValues() (v [numFields]string, digest string) {
	for _, f := range s.fields {
		if name := s.text[f.start:f.colon]; len(name) < len(fieldsOfLength) {
			for _, i := range fieldsOfLength[len(name)] {
				if sameName(name, binaryFields[i]) {
					v[i] = s.value(f)
				}
			}
		}
	}
	var prefix string
	for i, p := range digestPrefixes {
		if sum := v[fSHA256+i]; digest == "" && sum != "" {
			prefix, digest = p, sum
		}
		v[fSHA256+i] = ""
	}
	size := len(prefix) + len(digest)
	for _, value := range v {
		size += len(value)
	}
	var b strings.Builder
	b.Grow(size)
	for i, value := range v {
		b.WriteString(value)
		v[i] = b.String()[b.Len()-len(value):]
	}
	start := b.Len()
	b.WriteString(prefix)
	b.WriteString(digest)
	return v, strings.ToLower(b.String()[start:])
}

// splitBinaryRelations fills b's lists, which share one array.
func splitBinaryRelations(b *pkginfo.Binary, v *[numFields]string) {
	n := 0
	for _, field := range v[fProvides:] {
		if field != "" {
			n += strings.Count(field, ",") + 1
		}
	}
	free := make([]string, 0, n)
	take := func(fields ...string) []string {
		list := free
		for _, field := range fields {
			list = appendEntries(list, field)
		}
		if len(list) == 0 {
			return nil
		}
		free = list[len(list):]
		return slices.Clip(list)
	}
	b.Provides, b.PreRequires, b.Requires = take(v[fProvides]), take(v[fPreDepends]), take(v[fDepends])
	b.Conflicts, b.Recommends = take(v[fConflicts], v[fBreaks]), take(v[fRecommends])
}
