package publish

import (
	"path"
	"slices"
)

// keptOffers returns which of a package's offers, sorted by age, stay beside a new one, and
// gives them their next ages. A version stays whole, so that its parts find each other. One that
// is higher than the new one goes, or clients would go on choosing it.
func keptOffers(earlier, offered []offer, keep int) (kept []offer) {
	if len(offered) == 0 || keep == 1 {
		return nil
	}
	family := func(file string) string { return labelOf(file).name + path.Ext(file) }
	taken, newest := map[string]bool{}, map[string]string{}
	for _, o := range offered {
		name := o.file().Name
		if rival, ok := newest[family(name)]; !ok || compareFiles(name, rival) > 0 {
			newest[family(name)] = name
		}
		taken[name] = true
	}
	higher := func(o offer) bool {
		rival, ok := newest[family(o.file().Name)]
		return ok && compareFiles(o.file().Name, rival) > 0
	}
	if !slices.ContainsFunc(offered, func(o offer) bool { return !slices.ContainsFunc(earlier, o.isPresent) }) {
		// It is the same version, cut down.
		earlier = slices.DeleteFunc(slices.Clone(earlier), func(o offer) bool { return o.age == 0 })
	}
	for age := 1; age < keep && len(earlier) > 0; {
		n := 1
		for n < len(earlier) && earlier[n].age == earlier[0].age {
			n++
		}
		version, before := earlier[:n], len(kept)
		if earlier = earlier[n:]; slices.ContainsFunc(version, higher) {
			continue
		}
		for _, o := range version {
			if name := o.file().Name; !taken[name] && kindOf(name) != "" {
				o.age, taken[name] = age, true
				kept = append(kept, o)
			}
		}
		if len(kept) > before {
			age++
		}
	}
	return kept
}

// isPresent reports whether stored is the package's present offer of o's file.
func (o offer) isPresent(stored offer) bool { return stored.age == 0 && stored.file() == o.file() }
