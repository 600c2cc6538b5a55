package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/packhouse-build/packhouse/internal/build"
)

func impactCommand() *cobra.Command {
	var (
		q        question
		proposal build.Proposal
		files    []string
	)
	cmd := &cobra.Command{
		Use:   "impact [[PROJECT] PACKAGE]",
		Short: "Say what a change would rebuild and break, before it is committed",
		Long: "Say what a change would rebuild and break, before it is committed.\n\n" +
			"With no argument, the change is that of the osc checkout in the working directory.\n" +
			"The exit status is 1 if something would break.",
		Example: "  packhouse impact\n" +
			"  packhouse impact home:alice libplum --file libplum.spec\n" +
			"  packhouse impact home:alice libplum --remove",
		Args: cobra.MaximumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			project, pkg, err := subject(args)
			if err != nil {
				return err
			}
			if len(args) == 0 && len(files) == 0 && !proposal.Remove {
				files = editedFiles()
			}
			if proposal.Files, err = readProposal(files); err != nil {
				return err
			}
			var impact build.Impact
			if err := q.ask(cmd.Context(), "impact", project, pkg, url.Values{}, proposal, &impact); err != nil {
				return err
			}
			return printImpact(cmd.OutOrStdout(), &impact, q.json)
		},
	}
	q.addFlags(cmd.Flags())
	cmd.Flags().BoolVar(&proposal.Remove, "remove", false, "the change is to delete the package")
	cmd.Flags().StringSliceVarP(&files, "file", "f", nil, "the change is to commit this recipe, or a file that it includes")
	cmd.MarkFlagsMutuallyExclusive("remove", "file")
	return cmd
}

// editedFiles returns the text files of a checkout that differ from osc's copies of them.
func editedFiles() (edited []string) {
	entries, _ := os.ReadDir(".")
	for _, entry := range entries {
		name := entry.Name()
		if info, err := entry.Info(); err != nil || !info.Mode().IsRegular() || info.Size() > build.MaxDraftFile || strings.HasPrefix(name, ".") {
			continue
		}
		text, _ := os.ReadFile(name)
		pristine, err := os.ReadFile(filepath.Join(".osc", "sources", name))
		if err != nil {
			pristine, _ = os.ReadFile(filepath.Join(".osc", name))
		}
		if !bytes.Equal(text, pristine) && !bytes.Contains(text, []byte{0}) {
			edited = append(edited, name)
		}
	}
	return edited
}

func readProposal(paths []string) (map[string][]byte, error) {
	files := map[string][]byte{}
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.Size() > build.MaxDraftFile {
			return nil, fmt.Errorf("%s is larger than %d bytes; only recipes and what they include matter here", path, build.MaxDraftFile)
		}
		text, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		files[filepath.Base(path)] = text
	}
	return files, nil
}

func printImpact(w io.Writer, impact *build.Impact, asJSON bool) (err error) {
	var text strings.Builder
	var broken, sure, perhaps int
	for _, e := range impact.Effects {
		verb, because := "rebuilds", "its sources"
		if e.Because != nil {
			because = strings.Join(e.Because, ", ")
		}
		switch {
		case e.Breaks != "":
			verb, because, broken = "breaks", e.Breaks, broken+1
		case e.Indirect:
			verb, perhaps = "may rebuild", perhaps+1
		default:
			sure++
		}
		fmt.Fprintf(&text, "%-11s  %s: %s\n", verb, e.Ref, because)
	}
	fmt.Fprintf(&text, "%d would break, %d would be rebuilt, and %d more if those rebuilds change anything.\n", broken, sure, perhaps)
	if asJSON {
		err = printLines(w, impact.Effects)
	} else {
		_, err = io.WriteString(w, harmless(text.String()))
	}
	for _, why := range impact.Unready {
		fmt.Fprintf(os.Stderr, "Nothing can be foreseen in %s\n", why)
	}
	if impact.Unseen > 0 {
		fmt.Fprintf(os.Stderr, "%d further repositories build on this one, and were not looked into.\n", impact.Unseen)
	}
	if broken > 0 {
		err = errors.Join(err, errors.New("the change would break packages"))
	}
	return err
}
