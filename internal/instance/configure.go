package instance

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Setting is an element of OBS's configuration.
type Setting struct {
	Name, Value string
}

// Configured is the event of a change to the configuration.
type Configured struct {
	User string `json:"user"`
	// Changed names the settings.
	Changed []string `json:"changed"`
}

// Kind implements event.Event.
func (Configured) Kind() string { return "configuration.update" }

// Settings returns those that have a value. Anybody may read them. base is the server's address,
// which obs_url and download_url follow until they are set.
func (s *Service) Settings(ctx context.Context, base string) ([]Setting, error) {
	values, err := s.allValues(ctx, s.db, base)
	var settings []Setting
	for _, o := range options {
		if values[o.name] != "" {
			settings = append(settings, Setting{o.name, values[o.name]})
		}
	}
	return settings, err
}

func (s *Service) allValues(ctx context.Context, q db.Querier, base string) (map[string]string, error) {
	values, err := s.values(ctx, q, base)
	if err != nil {
		return nil, err
	}
	policy, err := s.accounts.Registration(ctx, q)
	values[registration] = string(policy)
	return values, err
}

// Configure changes all of the given settings or none, and leaves the others. An empty value
// restores the default. What Settings returns for the same base changes nothing.
func (s *Service) Configure(ctx context.Context, actor account.User, base string, settings []Setting) error {
	if err := actor.RequireAdmin("change the configuration"); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		current, err := s.allValues(ctx, tx, base)
		if err != nil {
			return err
		}
		var changed []string
		logged := audit.Change{By: actor.Login, Action: "configuration.change"}
		for i, setting := range settings {
			value, err := clean(setting, settings[:i], current)
			if err != nil {
				return err
			}
			if value == current[setting.Name] {
				continue
			}
			if err := s.set(ctx, tx, actor, setting.Name, value); err != nil {
				return err
			}
			// The account service logs its own.
			if changed = append(changed, setting.Name); setting.Name != registration {
				logged.Before = append(logged.Before, audit.Facts(setting.Name, current[setting.Name])...)
				logged.After = append(logged.After, audit.Facts(setting.Name, cmp.Or(value, s.defaults(base)[setting.Name]))...)
			}
		}
		if changed == nil {
			return nil
		}
		if err := audit.Record(ctx, tx, logged); err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, Configured{actor.Login, changed})
	})
}

// clean checks a setting, and returns its value as it is stored.
func clean(setting Setting, earlier []Setting, current map[string]string) (string, error) {
	name, value := setting.Name, strings.TrimSpace(setting.Value)
	i := slices.IndexFunc(options, func(o option) bool { return o.name == name })
	switch {
	case i < 0:
		return "", fault.Invalid("unknown_setting", "Packhouse has no setting %.60q", name)
	case slices.ContainsFunc(earlier, func(s Setting) bool { return s.Name == name }):
		return "", fault.Invalid("validation_failed", "%s is given twice", name)
	case options[i].clean == nil && value != current[name]:
		return "", fault.Forbidden("no_permission_to_change", "%s is always %s in Packhouse", name, current[name])
	case options[i].clean == nil || value == "":
		return value, nil
	}
	return options[i].clean(name, value)
}

func (s *Service) set(ctx context.Context, tx *db.Tx, actor account.User, name, value string) error {
	switch {
	case name == registration:
		return s.accounts.SetRegistration(ctx, tx, actor, account.Registration(value))
	case value == "":
		return tx.Exec(ctx, `DELETE FROM instance_settings WHERE name = $1`, name)
	}
	return tx.Exec(ctx, `INSERT INTO instance_settings (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = $2`, name, value)
}
