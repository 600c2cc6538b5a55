package settings

import (
	"cmp"
	"slices"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var mirrorTemplate = parse("mirror.html")

type mirrorPage struct {
	ui.PlacePage
	// Repository and Arch are those of the address. Without Arch the mirror is new.
	Repository, Arch string
	Mirror           obsxml.Download
	Master           obsxml.Master
	Present          string
	Archs            []string
}

// findMirror returns the repository that the address names, and the position of its <download>.
func findMirror(c *ui.Call, meta *obsxml.Project) (*obsxml.Repository, int, error) {
	r, err := findRepository(meta, c.Param("repository"))
	if err != nil {
		return nil, 0, err
	}
	i := slices.IndexFunc(r.Downloads, func(d obsxml.Download) bool { return d.Arch == c.Param("arch") })
	if i < 0 {
		return nil, 0, fault.NotFound("not_found", "repository %s has no mirror for %.40q", r.Name, c.Param("arch"))
	}
	return r, i, nil
}

func showMirror(c *ui.Call) (err error) {
	p := &mirrorPage{Repository: c.Param("repository"), Arch: c.Param("arch"), Archs: obsxml.Architectures()}
	if p.PlacePage, err = c.Place("repositories"); err != nil {
		return err
	}
	if p.Arch != "" {
		r, i, err := findMirror(c, p.At.Project.Meta)
		if err != nil {
			return err
		}
		p.Mirror, p.Present = r.Downloads[i], asXML("download", r.Downloads[i])
		p.Master = *cmp.Or(p.Mirror.Master, &obsxml.Master{})
	}
	return c.Render(mirrorTemplate, p)
}

func readMirror(c *ui.Call) (obsxml.Download, error) {
	d := obsxml.Download{
		Arch: cmp.Or(c.Param("arch"), c.Field("arch")), URL: c.Field("url"), RepoType: c.Field("repotype"),
		ArchFilter: c.Field("archfilter"), PubKey: c.Field("pubkey"),
	}
	if master := (obsxml.Master{URL: c.Field("master"), SSLFingerprint: c.Field("sslfingerprint")}); master != (obsxml.Master{}) {
		d.Master = &master
	}
	if d.PubKey != "" {
		if _, err := pgp.ReadRing([]byte(d.PubKey)); err != nil {
			return d, fault.Invalid("invalid_pubkey", "The public key cannot be read: %w", err)
		}
	}
	return d, nil
}

func saveMirror(c *ui.Call) error {
	d, err := readMirror(c)
	if err != nil {
		return err
	}
	return returnTo(c, "repositories", amend(c, func(meta *obsxml.Project) error {
		if c.Param("arch") == "" {
			addMirror(meta, cmp.Or(c.Param("repository"), c.Field("repository")), d)
			return nil
		}
		r, i, err := findMirror(c, meta)
		if err != nil {
			return err
		}
		present := asXML("download", r.Downloads[i])
		r.Downloads[i] = d
		return c.CheckSeen(present, "The mirror")
	}), "The mirror is saved. Its index is read in the background.")
}

// addMirror also adds the repository and the architecture, where they are missing.
func addMirror(meta *obsxml.Project, repository string, d obsxml.Download) {
	if meta.Repository(repository) == nil {
		meta.Repositories = append(meta.Repositories, obsxml.Repository{Name: repository})
	}
	r := meta.Repository(repository)
	if r.Downloads = append(r.Downloads, d); !slices.Contains(r.Archs, d.Arch) {
		r.Archs = append(r.Archs, d.Arch)
	}
}

func removeMirror(c *ui.Call) error {
	return returnTo(c, "repositories", amend(c, func(meta *obsxml.Project) error {
		r, i, err := findMirror(c, meta)
		if err == nil {
			r.Downloads = slices.Delete(r.Downloads, i, i+1)
		}
		return err
	}), "The mirror is removed.")
}
