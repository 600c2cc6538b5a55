package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/distro"
	"github.com/packhouse-build/packhouse/internal/outbound"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/worker"
)

// adminPasswordVariable has no flag, since other users can see a command line.
const adminPasswordVariable = "PACKHOUSE_ADMIN_PASSWORD"

type serveFlags struct {
	server.Options
	worker           worker.Options
	listen           string
	tlsCert, tlsKey  string
	distros, allowed []string
	proxies          []string
	demo             bool
	outlets          outletFlags
	login            loginFlags
	guard            guardFlags
}

func serveCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the build service",
		Long: "Serve runs the whole service: the API for osc, the scheduler, workers and the repositories.\n\n" +
			"The first start creates the user Admin, with the password in " + adminPasswordVariable + "\nor a random one that is shown once.",
		Example: "  packhouse serve --demo\n  packhouse serve --distro debian:12 --listen :8080 --url https://build.example.org",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			f.Version = version()
			if err := errors.Join(f.guard.apply(&f.Options, cmd.ErrOrStderr()), f.complete(), f.login.apply(&f.Options)); err != nil {
				return err
			}
			return f.serve(cmd.Context(), cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	addStorageFlags(flags, &f.Storage)
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8080", "the `ADDRESS` to listen on")
	flags.StringVar(&f.URL, "url", "", "the `URL` at which clients reach the server, if a proxy hides it")
	flags.StringVar(&f.tlsCert, "tls-cert", "", "serve HTTPS with the certificate in this `FILE`")
	flags.StringVar(&f.tlsKey, "tls-key", "", "the `FILE` with the certificate's key")
	flags.StringSliceVar(&f.distros, "distro", nil, "set up a base distribution, as `NAME:VERSION[=MIRROR]`: "+strings.Join(distro.Names(), ", "))
	flags.BoolVar(&f.demo, "demo", false, "set up debian:12, and build and publish a small program")
	flags.StringSliceVar(&f.allowed, "allow-outbound", nil, "let users' mirrors and webhooks be in this internal `CIDR`")
	flags.StringVar((*string)(&f.Registration), "registration", "", "set the `POLICY` for new accounts: allow, confirmation or deny (at first allow, or deny with another source of accounts)")
	flags.StringSliceVar(&f.proxies, "trusted-proxy", nil, "believe the X-Forwarded-For of a reverse proxy in this `CIDR`")
	flags.IntVar(&f.worker.Slots, "workers", max(2, runtime.NumCPU()/2), "run `N` builds at a time in this process")
	addCacheFlag(flags, &f.worker.CacheBytes)
	addLimitFlags(flags, &f.Limits)
	f.outlets.add(flags)
	f.login.add(flags)
	f.guard.add(flags)
	addUpkeepFlags(flags, &f.UpkeepOptions)
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	return cmd
}

func addStorageFlags(flags *pflag.FlagSet, s *server.Storage) {
	home, _ := os.UserHomeDir()
	data := filepath.Join(cmp.Or(os.Getenv("XDG_DATA_HOME"), filepath.Join(home, ".local", "share")), "packhouse")
	flags.StringVar(&s.Data, "data", data, "the `DIR` for all that is stored")
	flags.StringVar(&s.Database, "database", "", "a postgres:// `URL`, in place of SQLite in the data directory")
	flags.StringVar(&s.Blobs, "blobs", "", "an s3:// or file:// `URL` for sources and packages, in place of the data directory")
}

func (f *serveFlags) complete() (err error) {
	if f.demo && !slices.ContainsFunc(f.distros, func(d string) bool { return strings.HasPrefix(d+"=", demoDistro+"=") }) {
		f.distros = append(f.distros, demoDistro)
	}
	for _, text := range f.distros {
		d, err := distro.Parse(text)
		if err != nil {
			return fmt.Errorf("--distro: %w", err)
		}
		f.Distros = append(f.Distros, d)
	}
	if f.Outbound, err = outbound.ParseAllowed(f.allowed); err != nil {
		return fmt.Errorf("--allow-outbound: %w", err)
	}
	if f.Proxies, err = outbound.ParseAllowed(f.proxies); err != nil {
		return fmt.Errorf("--trusted-proxy: %w", err)
	}
	if f.Outlets, err = f.outlets.parse(); err != nil {
		return err
	}
	public, err := url.Parse(f.URL)
	switch {
	case f.Registration != "" && f.Registration.Check() != nil:
		return fmt.Errorf("--%w", f.Registration.Check())
	case f.worker.Slots < 0:
		return fmt.Errorf("--workers cannot be %d", f.worker.Slots)
	case f.URL == "":
		return nil
	case err != nil || public.Host == "" || public.Scheme != "http" && public.Scheme != "https":
		return fmt.Errorf("--url %q is not an http:// or https:// address", f.URL)
	}
	f.Instance = public.Hostname()
	return nil
}

func (f *serveFlags) serve(ctx context.Context, out io.Writer) (err error) {
	listener, address, err := f.openListener()
	if err != nil {
		return err
	}
	defer listener.Close()
	f.Outlets.Address = address
	s, err := server.Open(ctx, f.Options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	password, err := s.Accounts.EnsureAdmin(ctx, os.Getenv(adminPasswordVariable))
	if err != nil {
		return err
	}
	welcome(out, address, f.Data, password)

	group, ctx := errgroup.WithContext(ctx)
	go server.TrimMemory(ctx)
	if f.worker.Slots > 0 {
		if run, err := s.Embed(ctx, f.worker); err != nil {
			f.Log.Error("this process builds nothing; packages wait for a worker elsewhere", "cause", err)
		} else {
			group.Go(func() error { return run(ctx) })
		}
	}
	group.Go(func() error { return s.Serve(ctx, listener) })
	group.Go(func() error {
		select {
		case err := <-s.DB.Outdated():
			return err
		case <-ctx.Done():
			return nil
		}
	})
	if f.demo {
		group.Go(func() error {
			if err := runDemo(ctx, s, address, out); err != nil && ctx.Err() == nil {
				f.Log.Error("the demo did not finish", "cause", err)
			}
			return nil
		})
	}
	return group.Wait()
}

// welcome says how to reach the server. password is empty unless it was just made up.
func welcome(out io.Writer, address, data, password string) {
	account := "Log in as Admin. If the password is lost, 'packhouse admin password' makes a new one."
	login := "credentials_mgr_class = osc.credentials.TransientCredentialsManager"
	if password != "" {
		account = "The password of Admin is " + password + " and is not shown again."
		login = "pass = " + password + "\ncredentials_mgr_class = osc.credentials.PlaintextConfigFileCredentialsManager"
	}
	if strings.HasPrefix(address, "http:") {
		login += "\nallow_http = 1"
	}
	fmt.Fprintf(out, `Packhouse is at %[1]s with its data in %[2]s
%[3]s

To point osc at it, paste this into a shell:

export OSC_CONFIG=~/.config/osc/packhouse.rc
install -Dm600 /dev/stdin "$OSC_CONFIG" <<'END'
[general]
apiurl = %[1]s
[%[1]s]
user = Admin
%[4]s
END

`, address, data, account, login)
}
