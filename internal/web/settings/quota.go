package settings

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/quota"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var quotaTemplate = parse("quota.html")

type quotaPage struct {
	ui.PlacePage
	Report quota.Report
	// Forms are for administrators.
	Forms []quotaForm
}

// quotaForm has the limits of the project, or the default for homes, as they are typed.
type quotaForm struct {
	Homes, Set      bool
	Storage, Builds string
}

func newQuotaForm(all []quota.Quota, name string) quotaForm {
	f := quotaForm{Homes: name == quota.Homes}
	for _, q := range all {
		if q.Project != name {
			continue
		}
		if f.Set = true; q.StorageBytes > 0 {
			f.Storage = exactSize(q.StorageBytes)
		}
		if q.Builds > 0 {
			f.Builds = strconv.FormatInt(q.Builds, 10)
		}
	}
	return f
}

// exactSize does not round, or saving a form would change what was not touched.
func exactSize(n int64) string {
	unit := "B"
	for _, larger := range []string{"KiB", "MiB", "GiB", "TiB"} {
		if n%1024 != 0 {
			break
		}
		n, unit = n/1024, larger
	}
	return fmt.Sprint(n, " ", unit)
}

func showQuota(c *ui.Call) (err error) {
	p := &quotaPage{}
	if p.PlacePage, err = c.Place("quota"); err != nil {
		return err
	}
	if p.Report, err = c.Quotas.Report(c.Ctx, c.Actor, p.Project); err != nil {
		return err
	}
	all, err := c.Quotas.List(c.Ctx, c.Actor)
	if err == nil {
		p.Forms = append(p.Forms, newQuotaForm(all, p.Project))
		if strings.HasPrefix(p.Project, "home:") {
			p.Forms = append(p.Forms, newQuotaForm(all, quota.Homes))
		}
	}
	if err := fault.UnlessRefused(err); err != nil {
		return err
	}
	return c.Render(quotaTemplate, p)
}

func saveQuota(c *ui.Call) error {
	name := c.Path("project")
	if c.Flag("homes") {
		name = quota.Homes
	}
	if c.Checked("remove") {
		return c.Done(c.Quotas.Set(c.Ctx, c.Actor, name, nil), "The quota is removed.")
	}
	// The parser would drop a decimal comma, and read 1,5 GiB as 15.
	storage, err := humanize.ParseBytes(cmp.Or(c.Field("storage"), "0"))
	if err != nil || storage > math.MaxInt64 || strings.Contains(c.Field("storage"), ",") {
		return fault.Invalid("invalid_quota", "The storage must be a size such as 500 MiB or 1.5 GiB, not %.40q", c.Field("storage"))
	}
	builds, err := strconv.ParseInt(cmp.Or(c.Field("builds"), "0"), 10, 64)
	if err != nil {
		return fault.Invalid("invalid_quota", "The builds must be a whole number, not %.40q", c.Field("builds"))
	}
	return c.Done(c.Quotas.Set(c.Ctx, c.Actor, name, &quota.Limits{StorageBytes: int64(storage), Builds: builds}), "The quota is saved.")
}
