package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/server"
)

// fleetCommands has the flags of the commands about workers.
type fleetCommands struct {
	revoke     string
	wait, json bool
}

func workerAdminCommands(storage *server.Storage) []*cobra.Command {
	f := &fleetCommands{}
	command := func(use, short string, args cobra.PositionalArgs, run func(context.Context, *build.Fleet, []string) (string, error)) *cobra.Command {
		return &cobra.Command{
			Use: use, Short: short, Args: args,
			RunE: withDatabase(storage, func(ctx context.Context, d *db.DB, args []string) (string, error) {
				return run(audit.FromCommand(ctx), build.NewFleet(d), args)
			}),
		}
	}
	token := command("token [NAME]", "Make a token for 'packhouse worker'", cobra.MaximumNArgs(1), f.token)
	token.Flags().StringVar(&f.revoke, "revoke", "", "revoke the token with this `NAME` or secret instead, and end its workers' jobs")
	tokens := command("tokens", "List the workers' tokens", cobra.NoArgs, f.tokens)
	workers := command("workers", "List the workers' slots and their jobs", cobra.NoArgs, f.workers)
	for _, list := range []*cobra.Command{tokens, workers} {
		list.Flags().BoolVar(&f.json, "json", false, "print one object a line")
	}
	drain := command("drain WORKER", "Let a worker, or one slot, finish its jobs and give it no more", cobra.ExactArgs(1), f.drain)
	drain.Flags().BoolVar(&f.wait, "wait", false, "return only once those jobs have ended")
	resume := command("resume WORKER", "Give a drained worker jobs again", cobra.ExactArgs(1),
		func(ctx context.Context, fleet *build.Fleet, args []string) (string, error) {
			return "", fleet.Resume(ctx, account.System, args[0])
		})
	return []*cobra.Command{token, tokens, workers, drain, resume}
}

func (f *fleetCommands) token(ctx context.Context, fleet *build.Fleet, args []string) (string, error) {
	switch {
	case f.revoke != "" && len(args) > 0:
		return "", errors.New("give either a name for a new token, or --revoke")
	case f.revoke != "":
		return "", fleet.RevokeWorkerToken(ctx, account.System, f.revoke)
	}
	token, err := fleet.CreateWorkerToken(ctx, account.System, strings.Join(args, ""))
	return token.Secret, err
}

func (f *fleetCommands) tokens(ctx context.Context, fleet *build.Fleet, _ []string) (string, error) {
	tokens, err := fleet.WorkerTokens(ctx, account.System)
	date := func(seconds int64) string {
		if seconds == 0 {
			return "never"
		}
		return time.Unix(seconds, 0).Format(time.DateTime)
	}
	return fleetTable(f.json, "NAME\tCREATED\tLAST CLAIM\tSLOTS UP", tokens, func(t build.WorkerToken) string {
		return fmt.Sprintf("%s\t%s\t%s\t%d", t.Name, date(t.Created), date(t.Seen), t.Slots)
	}), err
}

func (f *fleetCommands) workers(ctx context.Context, fleet *build.Fleet, _ []string) (string, error) {
	slots, err := fleet.Slots(ctx, account.System)
	return fleetTable(f.json, "SLOT\tARCH\tTOKEN\tSTATE\tJOB", slots, func(w build.Worker) string {
		job := "-"
		if w.Job != nil {
			job = w.Job.String()
		}
		return strings.Join([]string{w.Name, w.Machine.Arch, cmp.Or(w.Token, "(built in)"), w.State(), job}, "\t")
	}), err
}

func (f *fleetCommands) drain(ctx context.Context, fleet *build.Fleet, args []string) (string, error) {
	if err := fleet.Drain(ctx, account.System, args[0]); err != nil || !f.wait {
		return "", err
	}
	busy := func(w build.Worker) bool { return w.Job != nil && strings.HasPrefix(w.Name+":", args[0]+":") }
	for {
		if slots, err := fleet.Slots(ctx, account.System); err != nil || !slices.ContainsFunc(slots, busy) {
			return "", err
		}
		select {
		case <-time.After(time.Second):
		case <-ctx.Done():
			return "", ctx.Err()
		}
	}
}

func fleetTable[T any](asJSON bool, heading string, rows []T, columns func(T) string) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	if !asJSON {
		fmt.Fprintln(table, heading)
	}
	for _, row := range rows {
		if asJSON {
			_ = json.NewEncoder(&text).Encode(row) // neither the rows nor the writer can fail
		} else {
			fmt.Fprintln(table, columns(row))
		}
	}
	_ = table.Flush()
	return strings.TrimSuffix(text.String(), "\n")
}
