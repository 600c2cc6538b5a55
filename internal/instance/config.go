package instance

import (
	"context"
	"fmt"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/db"
)

// Configuration is what an administrator has set, with the defaults for the rest.
type Configuration struct {
	Title, Description, Name string
	AdminEmail               string
	BugzillaURL, TOSURL      string
	// DownloadURL and OBSURL are empty if they follow the server's address.
	DownloadURL, OBSURL string
	// CleanupAfterDays is the life of a new branch project. With 0 it stays.
	CleanupAfterDays int
	// CleanupEmptyProjects lets a project go with the last package that a request cleans up.
	CleanupEmptyProjects bool
	// DisablePublishForBranches turns publishing off in a new branch project.
	DisablePublishForBranches bool
}

// Config returns the configuration.
func (s *Service) Config(ctx context.Context, q db.Querier) (Configuration, error) {
	v, err := s.values(ctx, q, "")
	if err != nil {
		return Configuration{}, err
	}
	c := Configuration{
		Title: v["title"], Description: v["description"], Name: v["name"], AdminEmail: v["admin_email"],
		BugzillaURL: v["bugzilla_url"], TOSURL: v["tos_url"], DownloadURL: v["download_url"], OBSURL: v["obs_url"],
		CleanupEmptyProjects:      v["cleanup_empty_projects"] == on,
		DisablePublishForBranches: v["disable_publish_for_branches"] == on,
	}
	if days := v["cleanup_after_days"]; days != "" {
		if c.CleanupAfterDays, err = strconv.Atoi(days); err != nil {
			return Configuration{}, fmt.Errorf("read the stored cleanup_after_days: %w", err)
		}
	}
	return c, nil
}

// defaults returns the value of each option that nobody has set. base is the server's address,
// if it is known.
func (s *Service) defaults(base string) map[string]string {
	values := map[string]string{}
	for _, o := range options {
		values[o.name] = o.fallback
	}
	values["name"] = s.name
	if base != "" {
		values["obs_url"], values["download_url"] = base, base+"/repositories"
	}
	return values
}

// values returns the value of each option but the registration policy.
func (s *Service) values(ctx context.Context, q db.Querier, base string) (map[string]string, error) {
	values := s.defaults(base)
	return values, db.Each(ctx, q, func(row db.Row) error {
		var name, value string
		err := row.Scan(&name, &value)
		values[name] = value
		return err
	}, `SELECT name, value FROM instance_settings`)
}
