package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// machineDefaults describes the defaults that depend on the machine, which a manual page outlives.
var machineDefaults = map[string]string{
	"packhouse serve --workers": "half the processors, at least 2",
	"packhouse worker --slots":  "half the processors",
}

func manualCommand() *cobra.Command {
	return &cobra.Command{
		Use: "manual DIR", Short: "Write the manual pages into a directory", Hidden: true, Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			date := time.Now()
			if text := os.Getenv("SOURCE_DATE_EPOCH"); text != "" {
				seconds, err := strconv.ParseInt(text, 10, 64)
				if err != nil {
					return fmt.Errorf("SOURCE_DATE_EPOCH: %q is not a number of seconds", text)
				}
				date = time.Unix(seconds, 0)
			}
			if err := os.MkdirAll(args[0], 0o755); err != nil {
				return err
			}
			return writeManuals(cmd.Root(), args[0], date.UTC())
		},
	}
}

func writeManuals(cmd *cobra.Command, dir string, date time.Time) error {
	for _, sub := range documented(cmd) {
		if err := writeManuals(sub, dir, date); err != nil {
			return err
		}
	}
	return os.WriteFile(filepath.Join(dir, manualName(cmd)+".1"), []byte(manual(cmd, date)), 0o644)
}

func documented(cmd *cobra.Command) []*cobra.Command {
	return slices.DeleteFunc(slices.Clone(cmd.Commands()), func(sub *cobra.Command) bool { return !sub.IsAvailableCommand() })
}

func manualName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

// manual returns a command's page in roff. Cobra's own generator would bring a second Markdown
// parser into the program, and print the defaults of the machine that ran it.
func manual(cmd *cobra.Command, date time.Time) string {
	var page strings.Builder
	add := func(format string, texts ...string) {
		escaped := make([]any, len(texts))
		for i, text := range texts {
			escaped[i] = roff(text)
		}
		fmt.Fprintf(&page, format+"\n", escaped...)
	}
	fmt.Fprintf(&page, ".TH %s 1 %s \"Packhouse %s\"\n.nh\n.ad l\n", strings.ToUpper(manualName(cmd)), date.Format(time.DateOnly), cmd.Root().Version)
	add(".SH NAME\n%s \\- %s", manualName(cmd), cmd.Short)
	usage := strings.TrimPrefix(cmd.UseLine(), cmd.CommandPath())
	if !cmd.Runnable() {
		usage = " COMMAND [flags]"
	}
	add(".SH SYNOPSIS\n\\fB%s\\fR%s", cmd.CommandPath(), usage)
	add(".SH DESCRIPTION")
	for i, paragraph := range strings.Split(strings.TrimSpace(cmp.Or(cmd.Long, cmd.Short+".")), "\n\n") {
		if i > 0 {
			add(".PP")
		}
		add("%s", paragraph)
	}
	for i, sub := range documented(cmd) {
		if i == 0 {
			add(".SH COMMANDS")
		}
		add(".TP\n\\fB%s\\fR(1)\n%s.", manualName(sub), sub.Short)
	}
	for i, f := range documentedFlags(cmd) {
		if i == 0 {
			add(".SH OPTIONS")
		}
		names := "--" + f.Name
		if f.Shorthand != "" {
			names = "-" + f.Shorthand + ", " + names
		}
		value, meaning := pflag.UnquoteUsage(f)
		add(".TP\n\\fB%s\\fR \\fI%s\\fR\n%s%s\n.br\nVariable: \\fB%s\\fR", names, value, meaning, shownDefault(cmd, f), flagVariable(f))
	}
	if cmd.Example != "" {
		add(".SH EXAMPLES\n.EX\n%s\n.EE", cmd.Example)
	}
	add(".SH SEE ALSO")
	if cmd.HasParent() {
		add("\\fB%s\\fR(1),", manualName(cmd.Parent()))
	}
	add("\\fBosc\\fR(1), \\fI/usr/share/doc/packhouse\\fR")
	return page.String()
}

func documentedFlags(cmd *cobra.Command) (flags []*pflag.Flag) {
	for _, set := range []*pflag.FlagSet{cmd.LocalFlags(), cmd.InheritedFlags()} {
		set.VisitAll(func(f *pflag.Flag) {
			if !f.Hidden && f.Name != "help" && f.Name != "version" {
				flags = append(flags, f)
			}
		})
	}
	return flags
}

func shownDefault(cmd *cobra.Command, f *pflag.Flag) string {
	text := cmp.Or(machineDefaults[cmd.CommandPath()+" --"+f.Name], f.DefValue)
	if slices.Contains([]string{"", "0", "0s", "false", "[]"}, text) {
		return ""
	}
	if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(text, home+"/") {
		text = "~" + strings.TrimPrefix(text, home)
	}
	return " (default " + text + ")"
}

// roffEscapes also keeps the characters that one would paste into a shell from being typeset.
var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "~", `\(ti`, "^", `\(ha`, "\n.", "\n\\&.")

func roff(text string) string { return roffEscapes.Replace("\n" + text)[1:] }
