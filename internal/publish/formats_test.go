package publish_test

import (
	"crypto/sha1"
	"crypto/sha512"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/repotype"
	"github.com/packhouse-build/packhouse/internal/publish"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
)

func TestFormats(t *testing.T) {
	s := newShop(t)
	for name, test := range map[string]func(*testing.T, *shop, *pt.Repository, string){
		"split": testSplitDebug, "groups": testGroups, "files": testSumsAndLinks, "deltas": testDeltas,
		"versions": testKeptVersions, "recalled": testInstallFromReissued,
	} {
		t.Run(name, func(t *testing.T) {
			r := s.Repository(t, "fruit:"+name, "debian", "rpm-md")
			test(t, s, r, s.url+publish.URLPath(r.Name, "main"))
		})
	}
}

// testSplitDebug changes the options of a repository that is out, and takes SHA-512 along.
func testSplitDebug(t *testing.T, s *shop, r *pt.Repository, address string) {
	r.Offer("x86_64", "plum", rpms(t, "plum", "1-1", "code"), rpms(t, "plum-debuginfo", "1-1", "symbols"), pt.Deb(t, "plum", "1", ""), pt.Deb(t, "plum-dbgsym", "1", "symbols"))
	r.Publish()
	r.Options.Types = []string{"debian", "rpm-md:sha512:compression-zstd", "splitdebug:-debug"}
	wantLeftOut(t, r.Publish())
	wantDebs(t, r, "plum=1")
	wantNames(t, r, "noarch", "plum-1-1.noarch.rpm")
	site.WantAll(t, string(indexText(r, "primary")), fmt.Sprintf(`type="sha512" pkgid="YES">%x<`, sha512.Sum512([]byte(text(r, "noarch/plum-1-1.noarch.rpm")))), `packages="1"`)
	if entries := pt.Must(r.Publisher.List(t.Context(), system, publish.Location{Project: r.Name})); len(entries) != 2 || entries[1].Name != "main-debug" {
		t.Errorf("the project has %+v", entries)
	}
	debug := s.url + publish.URLPath(r.Name, "main-debug")
	for _, manager := range []string{"dnf", "zypper"} {
		m := newMachine(t).use(manager, address, r).use(manager, debug, r)
		site.WantAll(t, m.run(manager+" install plum plum-debuginfo"), "main-debug")
		m.want("usr/share/plum-debuginfo", "symbols")
	}
	m := newMachine(t).use("apt", debug+"_history/2/", r)
	m.run("apt-get update; apt-get install -y plum-dbgsym")
	m.want("usr/share/plum-dbgsym/content", "symbols")

	// A rollback finds a package wherever it was.
	r.Offer("x86_64", "plum")
	r.Publish()
	rollBack(r, 1)
	wantNames(t, r, "_debug/noarch", "plum-debuginfo-1-1.noarch.rpm")
	r.Options.Types = []string{"debian"}
	r.Publish()
	wantDebs(t, r, "plum-dbgsym=1", "plum=1")
	wantNames(t, r, "_debug", "")
}

const basket = `<pattern xmlns="http://novell.com/package/metadata/suse/pattern" xmlns:rpm="http://linux.duke.edu/metadata/rpm">
 <name>basket</name><summary lang="de">Korb</summary><summary>Plums&amp;&lt;more&gt;</summary><uservisible/><description>Picked.</description>
 <rpm:requires><rpm:entry name="plum" flags="GE" ver="1"/><rpm:entry kind="pattern" name="base"/></rpm:requires>
 <rpm:recommends><rpm:entry name="fig"/></rpm:recommends><rpm:suggests><rpm:entry name="pear"/></rpm:suggests>
</pattern>`

// testGroups has dnf install a group and zypper a pattern, through a service, with SHA-1 throughout.
func testGroups(t *testing.T, s *shop, r *pt.Repository, address string) {
	base, idle := s.Repository(t, "fruit:base", "rpm-md"), s.Repository(t, "fruit:idle", "rpm-md")
	base.Offer("x86_64", "stone", rpms(t, "stone", "1-1", "hard"))
	base.Publish()
	r.Offer("x86_64", "all", rpms(t, "plum", "1-1", "ripe"), rpms(t, "fig", "1-1", "dry"), rpms(t, "pear", "1-1", "green"))
	r.Options = publish.Options{Types: []string{"rpm-md:legacy", "zyppservice"}, PatternTypes: []string{"comps", "rpm-md"}, Path: []publish.Ref{idle.Ref, base.Ref}}
	r.Publish()
	site.WantAll(t, string(indexText(r, "primary")), fmt.Sprintf(`type="sha1" pkgid="YES">%x<`, sha1.Sum([]byte(text(r, "noarch/fig-1-1.noarch.rpm")))))
	settled(r, s.instance.PutPattern(t.Context(), system, r.Name, "all", []byte(`<patterns>`+basket+`</patterns>`), ""))
	settled(r, s.instance.PutPattern(t.Context(), system, r.Name, "base.xml", []byte(`<pattern><requires><entry name="stone"/></requires></pattern>`), ""))

	m := newMachine(t).use("dnf", address, r)
	out := m.run("dnf group install basket")
	site.WantAll(t, out, "Plums&<more>")
	site.WantNone(t, out, "pear", "stone")
	m.want("usr/share/plum", "ripe")
	m.want("usr/share/fig", "dry")

	m = newMachine(t)
	m.run("zypper addservice " + address + " fruit; zypper refresh --services; zypper install --type pattern basket")
	m.want("usr/share/plum", "ripe")
	m.want("usr/share/stone", "hard")

	for _, name := range []string{"all", "base.xml"} {
		settled(r, s.instance.DeletePattern(t.Context(), system, r.Name, name, ""))
	}
	site.WantNone(t, text(r, "repodata/repomd.xml"), "group", "patterns")
}

func testSumsAndLinks(t *testing.T, _ *shop, r *pt.Repository, address string) {
	r.Options = publish.Options{Types: []string{"checksumsfile:rawsig", "staticlinks"}, Flags: []string{"keepversions:2"}}
	r.Publish()
	for _, v := range []string{"9", "10"} {
		r.Offer("x86_64", "plum", rpms(t, "plum", v+"-1", v), rpms(t, "plum-doc", "11-1", ""), pt.Deb(t, "plum", v+"+1.1", v), pt.Source("plum", v+"-1", ""))
		r.Publish()
	}
	wantNames(t, r, "noarch", "plum-10-1.noarch.rpm plum-9-1.noarch.rpm plum-doc-11-1.noarch.rpm plum-doc.rpm plum.rpm")
	links := func(pairs ...string) {
		t.Helper()
		for i := 0; i < len(pairs); i += 2 {
			if text(r, pairs[i]) != text(r, pairs[i+1]) {
				t.Errorf("%s is not %s", pairs[i], pairs[i+1])
			}
		}
	}
	links("noarch/plum.rpm", "noarch/plum-10-1.noarch.rpm", "all/plum.deb", "all/plum_10+1.1_all.deb", "_history/2/noarch/plum.rpm", "noarch/plum-9-1.noarch.rpm")
	wantGone(t, r, "noarch/plum-9.rpm", "noarch/plu.rpm", "plum.rpm")
	r.Options.Types[1] = "staticlinks:versioned"
	r.Publish()
	links("noarch/plum-9.rpm", "noarch/plum-9-1.noarch.rpm", "all/plum_9.deb", "all/plum_9+1.1_all.deb")
	wantGone(t, r, "noarch/plum.rpm")

	out := newMachine(t).run(`get() { mkdir -p "$(dirname "$1")"; /usr/lib/apt/apt-helper download-file "` + address + `$1" "$PWD/$1" >/dev/null; }
		for f in "" .asc .gpg .key; do get SHA256SUMS$f; done
		gpg --homedir . --batch --dearmor SHA256SUMS.key 2>/dev/null
		for s in asc gpg; do gpgv --keyring ./SHA256SUMS.key.gpg SHA256SUMS.$s SHA256SUMS; done
		for f in $(cut -c67- SHA256SUMS); do get $f; done
		sha256sum --strict --check SHA256SUMS`)
	if strings.Count(out, ": OK") != 11 || strings.Count(out, "Good signature") != 2 {
		t.Errorf("the check says:\n%s", out)
	}
}

// testKeptVersions installs the highest version by its fixed name, and goes back to the one before.
func testKeptVersions(t *testing.T, _ *shop, r *pt.Repository, address string) {
	r.Options = publish.Options{Types: []string{"debian", "rpm-md", "staticlinks"}, Flags: []string{"keepversions:2"}}
	r.Publish()
	for _, v := range []string{"9", "10"} {
		r.Offer("x86_64", "plum", rpms(t, "plum", v+"-1", v), pt.Deb(t, "plum", v, v))
		r.Publish()
	}
	for _, c := range []struct{ manager, latest, earlier, file string }{
		{"dnf", "dnf install " + address + "noarch/plum.rpm", "dnf downgrade plum", "usr/share/plum"},
		{"zypper", "zypper refresh; zypper install " + address + "noarch/plum.rpm", "zypper install --oldpackage plum=9", "usr/share/plum"},
		{"apt", "apt-get update; /usr/lib/apt/apt-helper download-file " + address + `all/plum.deb "$PWD/plum.deb"; apt-get install -y ./plum.deb`,
			"apt-get install -y --allow-downgrades plum=9", "usr/share/plum/content"},
	} {
		m := newMachine(t).use(c.manager, address, r)
		m.run(c.latest)
		m.want(c.file, "10")
		m.run(c.earlier)
		m.want(c.file, "9")
	}
}

func testInstallFromReissued(t *testing.T, _ *shop, r *pt.Repository, address string) {
	for _, name := range []string{"plum", "truffle"} {
		r.Offer("x86_64", name, rpms(t, name, "1-1", "old"), pt.Deb(t, name, "1", "old"))
	}
	r.Publish()
	r.Offer("x86_64", "plum", rpms(t, "plum", "2-1", "new"), pt.Deb(t, "plum", "2", "new"))
	r.Publish()
	recall(r, "truffle")
	for manager, c := range map[string][2]string{
		"apt": {"apt-get update; apt-get install -y plum; apt-cache search . ", "usr/share/plum/content"},
		"dnf": {"dnf install plum; dnf repoquery", "usr/share/plum"},
	} {
		m := newMachine(t).use(manager, address+"_history/1/", r)
		site.WantNone(t, m.run(c[0]), "truffle", "W: ")
		m.want(c[1], "old")
	}
}

// dumpHeader stands in for rpmdumpheader, by which applydeltarpm reads rpm's database. Debian does not ship it.
const dumpHeader = `#!/usr/bin/python3
import os, sys, rpm
for header in rpm.TransactionSet(os.environ["MACHINE"]).dbMatch():
    if header["nevr"] == sys.argv[-1]:
        sys.stdout.buffer.write(b"\x8e\xad\xe8\x01\0\0\0\0" + header.unload())
`

// asInstalled runs a script that finds the machine's files in /usr, where applydeltarpm looks for them.
func (m *machine) asInstalled(script string) string {
	m.t.Helper()
	pt.Write(m.root, pt.Files{"view/bin/rpmdumpheader": []byte(dumpHeader)})
	inside := *m
	inside.unshare = []string{"--mount"}
	return inside.run(`cp -a usr/. view; chmod +x view/bin/rpmdumpheader; mount -t overlay -o "lowerdir=$PWD/view:/usr" overlay /usr; export MACHINE=$PWD; ` + script)
}

func testDeltas(t *testing.T, s *shop, r *pt.Repository, address string) {
	const old, delta, next = "plum-1-1.noarch.rpm", "plum-1-1_1-2.noarch.drpm", "plum-1-2.noarch.rpm"
	m, data := newMachine(t), make([]byte, 100_000)
	pt.Must(rand.NewChaCha8([32]byte{}).Read(data))
	pt.Write(m.root, pt.Files{"data": data})
	build := func(release string) {
		r.Offer("x86_64", "plum", pt.RPMs(t, strings.Replace(pt.Spec("plum", "1", release), "%files", "cp "+m.root+"/data %buildroot/usr/share/plum\n%files", 1)))
		wantLeftOut(t, r.Publish())
	}
	r.Options.Types = []string{"rpm-md:deltainfo:sha512"}
	build("1")
	m.use("dnf", address, r).run("dnf install plum")
	build("2")
	wantNames(t, r, "noarch", delta+" "+next)

	out := m.asInstalled("dnf --refresh --setopt=deltarpm=1 upgrade")
	if m.want("usr/share/plum/content", "2"); !s.wasAsked(delta) || s.wasAsked(next) {
		t.Errorf("dnf has not made the package of the delta and the installed files:\n%s", out)
	}
	pt.Write(m.root, pt.Files{old: pt.Must(r.Get("noarch/" + old)), delta: pt.Must(r.Get("noarch/" + delta))})
	_, sequence, _ := strings.Cut(m.run("applydeltarpm -r "+old+" "+delta+" "+next+"; applydeltarpm -i "+delta+" | grep ^sequence:"), "plum-1-1-")
	m.want(next, text(r, "noarch/"+next))
	known := m.use("zypper", address, r).run("zypper refresh; dumpsolv var/cache/zypp/solv/fruit*/solv")
	site.WantAll(t, known, "delta:baseevr: 1-1\n", "delta:seqnum: "+sequence)

	r.Options.Types = []string{"rpm-md"}
	r.Publish()
	wantNames(t, r, "noarch", "plum-1-2.noarch.rpm")
}

func TestWordsThatAreRefused(t *testing.T) {
	s := repotype.Parse(strings.Fields("rpm-md:filelists-ext:splitdebug:_dbg:sha512 helm:x splitdebug splitdebug:a/b"), []string{"ymp", "none"},
		strings.Fields("keepversions:0 keepversions:101 archsync:no ympdist:x createempty"))
	var got []string
	for _, r := range s.Refused {
		got = append(got, r.Word+map[bool]string{true: "!"}[r.Mistake])
	}
	site.WantExactly(t, strings.Join(got, " "), "rpm-md:filelists-ext helm splitdebug:! splitdebug:a/b! ymp keepversions:0! keepversions:101! archsync:no ympdist")
	if want := (repotype.Formats{RPMMD: true, Checksum: "sha512", DebugSuffix: "_dbg"}); s.Formats != want || s.Keep != 1 || !s.CreateEmpty || s.ArchSync {
		t.Errorf("the settings are %+v", s)
	}
}
