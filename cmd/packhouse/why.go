package main

import (
	"fmt"
	"io"
	"net/url"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/plan"
)

func whyCommand() *cobra.Command {
	var (
		q      question
		binary string
	)
	cmd := &cobra.Command{
		Use:   "why [[PROJECT] PACKAGE]",
		Short: "Explain a package's state, or why another is in its build root",
		Example: "  packhouse why home:alice greet\n" +
			"  packhouse why --binary perl     # in a checkout",
		Args: cobra.MaximumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			project, pkg, err := subject(args)
			if err != nil {
				return err
			}
			var all []build.Explanation
			if err := q.ask(cmd.Context(), "why", project, pkg, url.Values{"binary": {binary}}, nil, &all); err != nil {
				return err
			}
			if q.json {
				return printLines(cmd.OutOrStdout(), all)
			}
			var text strings.Builder
			for _, e := range all {
				explain(&text, &e, binary)
			}
			if len(all) == 0 {
				fmt.Fprintf(&text, "%s is built nowhere: %s has no repository with an architecture.\n", pkg, project)
			}
			_, err = io.WriteString(cmd.OutOrStdout(), harmless(text.String()))
			return err
		},
	}
	q.addFlags(cmd.Flags())
	cmd.Flags().StringVarP(&binary, "binary", "b", "", "say why this package is in the build root")
	return cmd
}

func explain(w io.Writer, e *build.Explanation, binary string) {
	say := func(format string, args ...any) { fmt.Fprintf(w, "  "+format+"\n", args...) }
	fmt.Fprintf(w, "%s in %s/%s: %s\n", e.Unit, e.Repository, e.Arch, e.Code)
	if binary != "" {
		explainRoot(say, e, binary)
		return
	}
	if len(e.WaitsFor) > 0 {
		say("its root needs %s", e.Details)
	} else if e.Details != "" && (len(e.Problems) != 1 || e.Problems[0].Message != e.Details) {
		say("%s", e.Details)
	}
	for _, p := range e.Problems {
		say("- %s", p.Message)
		if p.Requirement != "" {
			say("  the recipe requires %s", p.Requirement)
		}
		if p.Hint != "" {
			say("  add to the project config: %s", p.Hint)
		}
	}
	for i, wait := range e.WaitsFor {
		name := wait.Unit
		if wait.Project != e.Project || wait.Repository != e.Repository {
			name = wait.String()
		}
		say("%swaits for %s, which is %s", strings.Repeat("  ", min(i, 10)), name, wait.Code)
	}
	if q := e.Queue; q != nil && q.Seconds >= 0 {
		say("place %d of %d in the queue for %d workers; expected to start in about %s",
			q.Position, q.Length, q.Workers, time.Duration(q.Seconds)*time.Second)
	} else if q != nil {
		say("place %d of %d in the queue", q.Position, q.Length)
	}
	if e.Cycle != nil {
		say("in a cycle of dependencies or build counters: %s", strings.Join(e.Cycle, ", "))
	}
	explainBuilds(say, e)
	for _, line := range e.Inexact {
		say("asks the distribution's rpm because of %s", line)
	}
	for _, line := range e.Warnings {
		say("project config: %s", line)
	}
}

func explainBuilds(say func(string, ...any), e *build.Explanation) {
	if e.Due != nil {
		say("a build is due: %s", e.Due.Cause)
		explainChanges(say, e.Due)
	}
	last := e.Last
	if last == nil {
		return
	}
	outcome := string(last.Code)
	switch {
	case last.AdoptedFrom != "":
		outcome = "adopted from " + last.AdoptedFrom
	case last.Code == build.Unchanged:
		outcome = "same result as before"
	case last.Code == plan.Building:
		outcome = "running"
	}
	say("build %d (%s), scheduled %s: %s", last.ID, outcome, time.Unix(last.Time, 0).Format(time.DateTime), last.Cause)
	explainChanges(say, &last.Reason)
}

func explainChanges(say func(string, ...any), r *build.Reason) {
	for _, c := range r.Changes {
		switch {
		case c.Old == nil:
			say("  %s came into the root", c.New.Name)
		case c.New == nil:
			say("  %s left the root", c.Old.Name)
		default:
			say("  %s changed from %s to %s (%s)", c.New.Name, c.Old.VersionRelease(), c.New.VersionRelease(), c.New.Project)
		}
	}
}

func explainRoot(say func(string, ...any), e *build.Explanation, binary string) {
	switch {
	case len(e.Chain) > 0:
	case len(e.Problems) > 0:
		say("there is no build root to look for %s in", binary)
	default:
		say("%s is not in the build root", binary)
	}
	for _, link := range e.Chain {
		say("%s", link.Text)
		if link.ChooseOther != "" {
			say("  to choose another, add to the project config: %s", link.ChooseOther)
		}
		if link.KeepOut != "" {
			say("  to keep it out, add to the project config: %s", link.KeepOut)
		}
	}
}
