package instance

import (
	"net/mail"
	"net/url"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Limits on the configuration.
const (
	// MaxURL bounds an address, in bytes.
	MaxURL = 2000
	// MaxCleanupDays bounds cleanup_after_days.
	MaxCleanupDays = 36500
)

const (
	on  = "on"
	off = "off"
	// registration is the option that the account service keeps.
	registration = "registration"
)

// option is one element of OBS's configuration.
type option struct {
	name, fallback string
	// clean checks a value that is not empty, and returns it as it is stored. An option without
	// it tells how Packhouse works, and cannot be changed.
	clean func(name, value string) (string, error)
}

// options are in the order in which they are shown.
var options = []option{
	{"title", "Packhouse", text(obsxml.MaxTitle)},
	{"description", "A package build service with the API of the Open Build Service", text(obsxml.MaxText)},
	{"name", "", text(obsxml.MaxName)},
	{"download_on_demand", on, nil},
	{registration, "", text(obsxml.MaxName)},
	{"default_access_disabled", off, nil},
	{"allow_user_to_create_home_project", on, nil},
	{"disallow_group_creation", off, nil},
	{"change_password", on, nil},
	{"obs_url", "", baseAddress},
	{"download_url", "", baseAddress},
	{"tos_url", "", address},
	{"bugzilla_url", "", address},
	{"admin_email", "", mailAddress},
	{"cleanup_after_days", "", days},
	{"cleanup_empty_projects", on, onOrOff},
	{"disable_publish_for_branches", on, onOrOff},
}

// OptionNames returns the names that Configure knows.
func OptionNames() []string {
	names := make([]string, len(options))
	for i, o := range options {
		names[i] = o.name
	}
	return names
}

// badValue refuses a value. want completes "must be".
func badValue(name, want, value string) error {
	return fault.Invalid("validation_failed", "%s must be %s, not %.80q", name, want, value)
}

func text(limit int) func(name, value string) (string, error) {
	return func(name, value string) (string, error) { return value, obsxml.CheckText(name, value, limit) }
}

// address admits only what is safe as the target of a link on a page.
func address(name, value string) (string, error) {
	if err := obsxml.CheckText(name, value, MaxURL); err != nil {
		return "", err
	}
	if u, err := url.Parse(value); err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil {
		return "", badValue(name, "an http or https address without a login", value)
	}
	return value, nil
}

// baseAddress is an address to which clients add a path.
func baseAddress(name, value string) (string, error) {
	if strings.ContainsAny(value, "?#") {
		return "", badValue(name, "an address without a query", value)
	}
	return address(name, strings.TrimRight(value, "/"))
}

func mailAddress(name, value string) (string, error) {
	if a, err := mail.ParseAddress(value); err != nil || a.Address != value {
		return "", badValue(name, "a mail address", value)
	}
	return value, obsxml.CheckText(name, value, obsxml.MaxTitle)
}

func days(name, value string) (string, error) {
	n, err := strconv.Atoi(value)
	if err != nil || n < 0 || n > MaxCleanupDays {
		return "", badValue(name, "a number from 0 to "+strconv.Itoa(MaxCleanupDays), value)
	}
	return strconv.Itoa(n), nil
}

func onOrOff(name, value string) (string, error) {
	switch value {
	case on, "true":
		return on, nil
	case off, "false":
		return off, nil
	}
	return "", badValue(name, "on or off", value)
}
