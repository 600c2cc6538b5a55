package apt

import (
	"crypto/md5"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/deb"
)

// WrittenFile is a file that an index lists.
type WrittenFile struct {
	// Name is relative to the directory of whatever lists the file.
	Name string
	Size int64
	// The sums are in hex. Only SourceEntry needs MD5.
	SHA256, MD5 string
}

// indexFields are the index's to give. A package that brought its own could point elsewhere.
var indexFields = []string{
	"Package", "Filename", "Directory", "Size", "Files", "MD5sum", "SHA1", "SHA256", "SHA512",
	"Checksums-Md5", "Checksums-Sha1", "Checksums-Sha256", "Checksums-Sha512",
}

// PackageEntry returns the stanza of a Packages file, with its empty line, for the binary
// package that has this control file.
func PackageEntry(control deb.Stanza, file WrittenFile) []byte {
	return fmt.Appendf(nil, "Package: %s\n%sFilename: %s\nSize: %d\nSHA256: %s\n\n",
		control.Get("Package"), control.Without(indexFields...), file.Name, file.Size, file.SHA256)
}

// SourcePackage is a .dsc file.
type SourcePackage struct {
	// Files are the others that it consists of. SHA256 is empty where it gives only MD5.
	Files []WrittenFile

	stanza deb.Stanza
	self   WrittenFile
}

// ParseSource reads the .dsc file called name.
func ParseSource(name string, text []byte) (*SourcePackage, error) {
	stanza, err := deb.ParseStanza(string(text))
	if err != nil {
		return nil, err
	}
	byMD5, errMD5 := stanza.Checksums("Files")
	bySHA256, errSHA256 := stanza.Checksums("Checksums-Sha256")
	if err := errors.Join(deb.CheckName(stanza.Get("Source")), deb.CheckVersion(stanza.Get("Version")), errMD5, errSHA256); err != nil {
		return nil, err
	}
	if len(byMD5) == 0 {
		return nil, errors.New("it lists no files")
	}
	strong := map[string]string{}
	for _, sum := range bySHA256 {
		strong[sum.Name] = strings.ToLower(sum.Sum)
	}
	p := &SourcePackage{stanza: stanza}
	p.self = WrittenFile{name, int64(len(text)), fmt.Sprintf("%x", sha256.Sum256(text)), fmt.Sprintf("%x", md5.Sum(text))}
	seen := map[string]bool{name: true}
	for _, sum := range byMD5 {
		if seen[sum.Name] {
			return nil, fmt.Errorf("it lists %.80q twice", sum.Name)
		}
		seen[sum.Name] = true
		p.Files = append(p.Files, WrittenFile{sum.Name, sum.Size, strong[sum.Name], strings.ToLower(sum.Sum)})
	}
	return p, nil
}

// Version returns the package's, with its epoch.
func (p *SourcePackage) Version() string { return p.stanza.Get("Version") }

// SourceEntry returns the stanza of a Sources file, with its empty line. Each of p.Files
// must have its SHA256 by now.
func SourceEntry(p *SourcePackage, directory string) []byte {
	fields := p.stanza.Without(append([]string{"Source"}, indexFields...)...)
	weak := fmt.Appendf(nil, "Package: %s\n%sDirectory: %s\nFiles:\n", p.stanza.Get("Source"), fields, directory)
	strong := []byte("Checksums-Sha256:\n")
	for _, f := range append([]WrittenFile{p.self}, p.Files...) {
		weak = fmt.Appendf(weak, " %s %d %s\n", f.MD5, f.Size, f.Name)
		strong = fmt.Appendf(strong, " %s %d %s\n", f.SHA256, f.Size, f.Name)
	}
	return append(append(weak, strong...), '\n')
}

// ByHash returns the path from which apt fetches an index of a flat repository.
func ByHash(sha256 string) string { return "by-hash/SHA256/" + sha256 }

// FlatRelease is the Release file of a flat repository.
type FlatRelease struct {
	// Origin, Label and Codename are one line each. apt pins by them, and objects if they change.
	Origin, Label, Codename string
	Date                    time.Time
	Indexes                 []WrittenFile
}

// Text returns the file. It names no architectures, so that apt on any takes what fits.
func (r FlatRelease) Text() []byte {
	text := fmt.Appendf(nil, "Origin: %s\nLabel: %s\nSuite: %s\nCodename: %[3]s\nDate: %s\nAcquire-By-Hash: yes\nSHA256:\n",
		r.Origin, r.Label, r.Codename, r.Date.UTC().Format(time.RFC1123))
	for _, f := range r.Indexes {
		text = fmt.Appendf(text, " %s %d %s\n", f.SHA256, f.Size, f.Name)
	}
	return text
}
