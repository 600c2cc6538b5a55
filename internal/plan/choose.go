package plan

import (
	"fmt"
	"slices"
	"strings"
)

// ChooseRecipe picks a unit's recipe among the package's files, as OBS does: by the type of
// the repository, then by name, where NAME-REPOSITORY beats NAME. Without a recipe it returns
// the unit's state and the reason.
func ChooseRecipe(files []string, kind, pkg, flavor, repository string, multibuild bool) (file string, code Code, details string) {
	extension := "." + kind
	candidates := slices.DeleteFunc(slices.Clone(files), func(f string) bool { return !strings.HasSuffix(f, extension) })
	if len(candidates) == 0 {
		return "", Excluded, fmt.Sprintf("the package has no %s file, which is what this repository builds", extension)
	}
	// A maintenance branch is named PACKAGE.PROJECT.
	base, _, _ := strings.Cut(pkg, ".")
	for _, name := range []string{flavor, pkg, base} {
		for _, file := range []string{name + "-" + repository + extension, name + extension} {
			if name != "" && slices.Contains(candidates, file) {
				return file, "", ""
			}
		}
	}
	switch {
	case multibuild && flavor == "":
		return "", Excluded, fmt.Sprintf("only the flavors are built, as there is no %s%s", pkg, extension)
	case len(candidates) == 1:
		return candidates[0], "", ""
	case flavor != "":
		pkg = flavor
	}
	return "", Broken, fmt.Sprintf("have choice of recipes: %s; name one of them %s%s", list(candidates), pkg, extension)
}

// maxListed keeps the details of a state readable.
const maxListed = 8

func list(names []string) string {
	if len(names) > maxListed {
		return strings.Join(names[:maxListed], ", ") + ", ..."
	}
	return strings.Join(names, ", ")
}
