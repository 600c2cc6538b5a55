// Image writes the OCI image of "make dist": an archive with one layer for each architecture.
// It needs no container engine and no base image, and the same inputs give the same bytes.
//
// Each argument is ARCH=ROOT, where ROOT is what packaging/stage has laid out.
package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	mediaType = "application/vnd.oci.image."
	// serverID is the user and group that the image runs as unless it is told otherwise.
	serverID = 65532
	dataDir  = "var/lib/packhouse"
)

type object = map[string]any

// file is a member of an archive, and a directory if its name ends in a slash.
type file struct {
	content []byte
	mode    int64
	owner   int
}

// layout is an OCI image layout in the making.
type layout struct {
	version, revision string
	created           time.Time
	files             map[string]file
}

func main() {
	l := layout{files: map[string]file{}}
	flag.StringVar(&l.version, "version", "", "the version of Packhouse")
	flag.StringVar(&l.revision, "revision", "", "its commit")
	seconds := flag.Int64("time", 0, "the time of that commit, in seconds since 1970")
	authorities := flag.String("authorities", "", "a directory with the *.crt of the authorities to trust")
	out := flag.String("o", "", "the archive to write")
	flag.Parse()
	l.created = time.Unix(*seconds, 0).UTC()
	if err := l.write(*out, *authorities, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "image:", err)
		os.Exit(1)
	}
}

func (l layout) write(out, authorities string, roots []string) error {
	bundle, err := readAuthorities(authorities)
	if err != nil {
		return err
	}
	var images []object
	for _, arg := range roots {
		arch, root, _ := strings.Cut(arg, "=")
		files, err := rootFiles(root, bundle)
		if err != nil {
			return err
		}
		image, err := l.addImage(arch, files)
		if err != nil {
			return err
		}
		images = append(images, image)
	}
	named := l.addBlob("index.v1+json", index(images...))
	named["annotations"] = object{"org.opencontainers.image.ref.name": strings.ReplaceAll(l.version, "~", "-")}
	l.files["index.json"] = file{content: index(named), mode: 0o644}
	l.files["oci-layout"] = file{content: encode(object{"imageLayoutVersion": "1.0.0"}), mode: 0o644}
	f, err := os.Create(out)
	if err != nil {
		return err
	}
	return errors.Join(writeArchive(f, l.files, l.created), f.Close())
}

func readAuthorities(dir string) (bundle []byte, err error) {
	names, _ := filepath.Glob(filepath.Join(dir, "*.crt"))
	if len(names) == 0 {
		return nil, fmt.Errorf("%s has no *.crt: install ca-certificates", dir)
	}
	for _, name := range names {
		text, err := os.ReadFile(name)
		if err != nil {
			return nil, err
		}
		bundle = fmt.Appendf(bundle, "%s\n", bytes.TrimSpace(text))
	}
	return bundle, nil
}

func rootFiles(root string, authorities []byte) (map[string]file, error) {
	files := map[string]file{
		"etc/passwd":                        {content: fmt.Appendf(nil, "root:x:0:0::/:/sbin/nologin\npackhouse:x:%d:%[1]d::/%s:/sbin/nologin\n", serverID, dataDir), mode: 0o644},
		"etc/group":                         {content: fmt.Appendf(nil, "root:x:0:\npackhouse:x:%d:\n", serverID), mode: 0o644},
		"etc/ssl/certs/ca-certificates.crt": {content: authorities, mode: 0o644},
		"tmp/":                              {mode: 0o1777},
		dataDir + "/":                       {mode: 0o700, owner: serverID},
	}
	for name, mode := range map[string]int64{"usr/bin/packhouse": 0o755, "usr/share/doc/packhouse/licences.txt": 0o644} {
		content, err := os.ReadFile(filepath.Join(root, name))
		if err != nil {
			return nil, err
		}
		files[name] = file{content: content, mode: mode}
	}
	return files, nil
}

// addImage returns the descriptor of the image's manifest.
func (l layout) addImage(arch string, files map[string]file) (object, error) {
	var layer bytes.Buffer
	compressed, plain := gzip.NewWriter(&layer), sha256.New()
	if err := errors.Join(writeArchive(io.MultiWriter(compressed, plain), files, l.created), compressed.Close()); err != nil {
		return nil, err
	}
	config := object{
		"created": l.created, "os": "linux", "architecture": arch,
		"rootfs": object{"type": "layers", "diff_ids": []string{fmt.Sprintf("sha256:%x", plain.Sum(nil))}},
		"config": object{
			"User":         fmt.Sprintf("%d:%[1]d", serverID),
			"Entrypoint":   []string{"/usr/bin/packhouse"},
			"Cmd":          []string{"serve", "--workers", "0"},
			"Env":          []string{"PATH=/usr/bin", "PACKHOUSE_DATA=/" + dataDir, "PACKHOUSE_LISTEN=:8080"},
			"WorkingDir":   "/",
			"ExposedPorts": object{"8080/tcp": object{}},
			"Volumes":      object{"/" + dataDir: object{}},
			"Labels": object{
				"org.opencontainers.image.title":    "Packhouse",
				"org.opencontainers.image.source":   "https://github.com/packhouse-build/packhouse",
				"org.opencontainers.image.version":  l.version,
				"org.opencontainers.image.revision": l.revision,
			},
		},
	}
	manifest := l.addBlob("manifest.v1+json", encode(object{
		"schemaVersion": 2, "mediaType": mediaType + "manifest.v1+json",
		"config": l.addBlob("config.v1+json", encode(config)),
		"layers": []object{l.addBlob("layer.v1.tar+gzip", layer.Bytes())},
	}))
	manifest["platform"] = object{"os": "linux", "architecture": arch}
	return manifest, nil
}

// addBlob returns the blob's descriptor.
func (l layout) addBlob(kind string, content []byte) object {
	sum := fmt.Sprintf("%x", sha256.Sum256(content))
	l.files["blobs/sha256/"+sum] = file{content: content, mode: 0o644}
	return object{"mediaType": mediaType + kind, "digest": "sha256:" + sum, "size": len(content)}
}

func index(manifests ...object) []byte {
	return encode(object{"schemaVersion": 2, "mediaType": mediaType + "index.v1+json", "manifests": manifests})
}

func encode(o object) []byte {
	text, err := json.Marshal(o)
	if err != nil {
		panic(err) // Objects hold only strings, numbers and a time.
	}
	return text
}

// writeArchive adds the directories that lead to the files.
func writeArchive(w io.Writer, files map[string]file, modified time.Time) error {
	all := map[string]file{}
	for name := range files {
		for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
			all[dir+"/"] = file{mode: 0o755}
		}
	}
	maps.Copy(all, files)
	archive := tar.NewWriter(w)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		f := all[name]
		if err := archive.WriteHeader(&tar.Header{Name: name, Size: int64(len(f.content)), Mode: f.mode, Uid: f.owner, Gid: f.owner, ModTime: modified}); err != nil {
			return err
		}
		if _, err := archive.Write(f.content); err != nil {
			return err
		}
	}
	return archive.Close()
}
