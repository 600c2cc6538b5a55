package main

import (
	"bufio"
	"fmt"
)

// printRecipe writes an answer or a problem for people. An error in writing stays in out.
func printRecipe(out *bufio.Writer, file string, a *recipeAnswer, problem error) {
	field := func(label string, values ...string) {
		for _, value := range values {
			if value != "" {
				fmt.Fprintf(out, "  %-10s %s\n", label, printable(value))
				label = ""
			}
		}
	}
	fmt.Fprintln(out, printable(file))
	if problem != nil {
		field("Error", problem.Error())
		return
	}
	field("Name", a.Name)
	field("Version", a.Version)
	field("Packages", a.packages...)
	field("Requires", a.BuildRequires...)
	field("Conflicts", a.conflicts...)
	field("Excluded", a.excluded)
	if a.Exact {
		field("Exact", "yes")
	} else {
		field("Exact", "no: the distribution's rpm is asked before the build")
		field("Because", a.inexact...)
	}
}
