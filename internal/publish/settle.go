package publish

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
)

// claim is one file name, with all that decides whether it is published.
type claim struct {
	name   string
	offers []offer
	// holder is what the name has stood for, if it was ever published.
	holder *item
	// recalled says that the last publication has lost its files.
	recalled bool
	// before and after are its items in the last and the next publication, or nil.
	before, after *item
	omissions     []Omission
}

// loadClaims returns the claims for names, which are sorted.
func loadClaims(ctx context.Context, q db.Querier, repository int64, names []string) ([]*claim, error) {
	claims := make([]*claim, len(names))
	byName := make(map[string]*claim, len(names))
	for i, name := range names {
		claims[i] = &claim{name: name}
		byName[name] = claims[i]
	}
	addOffer := func(row db.Row) error {
		var o offer
		if err := row.Scan(o.columns()...); err != nil {
			return err
		}
		c := byName[o.file().Name]
		c.offers = append(c.offers, o)
		return nil
	}
	addHolder := func(row db.Row) error {
		var it item
		var live, recalled bool
		if err := row.Scan(db.JSON(&it), &live, &recalled, &it.freed); err != nil {
			return err
		}
		if it.freed {
			it.Deltas = nil
		}
		c := byName[it.file().Name]
		if c.holder = &it; live {
			c.before, c.recalled = &it, recalled
		}
		return nil
	}
	for batch := range slices.Chunk(names, batchParameters) {
		list, args := db.In([]any{repository}, batch)
		where := ` WHERE repository = $1 AND name IN ` + list
		if err := db.Each(ctx, q, addOffer, `SELECT `+offerColumns+` FROM publish_offers`+where+` ORDER BY name, id`, args...); err != nil {
			return nil, err
		}
		if err := db.Each(ctx, q, addHolder, `SELECT details, kind <> '', recalled, freed FROM publish_items`+where, args...); err != nil {
			return nil, err
		}
	}
	return claims, nil
}

// settle decides on one name. The first sound offer gets it, and from then on the name stands
// for that content or for none.
func (p *publication) settle(ctx context.Context, c *claim) error {
	if kindOf(c.name) == "" || p.filter.matches(c.name) {
		return nil
	}
	if p.held != 0 {
		return p.restore(ctx, c)
	}
	for _, o := range c.offers {
		admit := c.holder == nil || c.holder.standsFor(o)
		if !admit {
			// Dropping a package that is out would punish its users for the clash.
			admit = c.before != nil && !c.recalled && p.served && o.Package == c.holder.Package
			if !c.holder.sharesSources(o) {
				c.omit(o, c.holder.clash(o))
			}
		}
		if admit && c.after == nil {
			if err := p.admit(ctx, c, o); err != nil {
				return err
			}
		}
	}
	return nil
}

// admit puts a name into the next publication, unless its package turns out to be damaged.
func (p *publication) admit(ctx context.Context, c *claim, o offer) error {
	if c.before != nil && !p.restyled && !c.recalled {
		c.after = c.before
		return nil
	}
	source := o
	if c.holder != nil && c.holder.file().Blob != o.file().Blob {
		source = c.holder.offer
	}
	it, err := p.examine(ctx, source, c.holder)
	if flaw, ok := errors.AsType[damage](err); ok {
		c.omit(o, flaw.Error())
		return nil
	}
	if err != nil {
		return fmt.Errorf("read %s: %w", c.name, err)
	}
	c.holder, c.after = it, it
	return nil
}

// standsFor reports whether o is the item, or the same package as built on another
// architecture, where a source or architecture-independent package gets the same name.
func (it *item) standsFor(o offer) bool {
	return o.file().Blob == it.file().Blob || !it.freed && o.Package == it.Package && o.Arch != it.Arch
}

// sharesSources reports whether o is the item's source package as another flavor has made it,
// which is no clash worth telling.
func (it *item) sharesSources(o offer) bool {
	own, _, _ := strings.Cut(it.Package, ":")
	other, _, _ := strings.Cut(o.Package, ":")
	name := o.file().Name
	return own == other && it.Package != o.Package && (kindOf(name) == kindDsc || sourceRPM.MatchString(name))
}

func (it *item) clash(o offer) string {
	if o.Package != it.Package {
		return fmt.Sprintf("package %s has published another file of that name", it.Package)
	}
	return "an earlier build has published another file of that name; a rebuild needs a higher release"
}

// omit reports an offer that is left out, unless it is an earlier version that nobody can mend.
func (c *claim) omit(o offer, reason string) {
	if o.age == 0 {
		c.omissions = append(c.omissions, Omission{c.name, o.Arch, o.Package, db.Text(reason)})
	}
}
