package admin

import (
	"github.com/packhouse-build/packhouse/internal/instance"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var (
	configurationTemplate = ui.Parse(files, "configuration.html")
	codeTemplate          = ui.Parse(files, "code.html")
)

// option is the field of one setting.
type option struct {
	Name, Label, Hint string
	// Type is that of an input, or textarea. With Choices it is a list.
	Type    string
	Choices []string
}

type section struct {
	Title   string
	Options []option
}

var onOff = []string{"on", "off"}

var sections = []section{
	{"This instance", []option{
		{Name: "title", Label: "Title", Type: "text"},
		{Name: "description", Label: "Description", Type: "textarea", Hint: "For the start page. Markdown works."},
		{Name: "name", Label: "Name", Type: "text", Hint: "What the API's configuration calls it."},
		{Name: "admin_email", Label: "Administrators' email", Type: "email"},
	}},
	{"Accounts and branches", []option{
		{Name: "registration", Label: "Signing up", Choices: []string{"allow", "confirmation", "deny"}, Hint: "With confirmation, new accounts wait on the Users tab."},
		{Name: "disable_publish_for_branches", Label: "Keep new branches from publishing", Choices: onOff},
		{Name: "cleanup_empty_projects", Label: "Delete a branch project with its last package", Choices: onOff},
		{Name: "cleanup_after_days", Label: "Days that a new branch project lasts", Type: "number", Hint: "Empty or 0 keeps it."},
	}},
	{"Addresses", []option{
		{Name: "obs_url", Label: "Web interface", Type: "url", Hint: "Where osc browse leads."},
		{Name: "download_url", Label: "Repositories", Type: "url", Hint: "Set it if a mirror serves them."},
		{Name: "tos_url", Label: "Terms of service", Type: "url"},
		{Name: "bugzilla_url", Label: "Bug tracker", Type: "url"},
	}},
}

func showConfiguration(c *ui.Call, p ui.Page) error {
	settings, err := c.Instance.Settings(c.Ctx, c.Address())
	if err != nil {
		return err
	}
	values := map[string]string{}
	for _, s := range settings {
		values[s.Name] = s.Value
	}
	return c.Render(configurationTemplate, &struct {
		ui.Page
		Sections []section
		Values   map[string]string
	}{p, sections, values})
}

func configure(c *ui.Call) error {
	var settings []instance.Setting
	for _, s := range sections {
		for _, o := range s.Options {
			if len(c.Fields(o.Name)) > 0 {
				settings = append(settings, instance.Setting{Name: o.Name, Value: c.Field(o.Name)})
			}
		}
	}
	return c.Done(c.Instance.Configure(c.Ctx, c.Actor, c.Address(), settings), "The configuration is saved.")
}

func showCode(c *ui.Call, p ui.Page) error {
	text, err := c.Moderation.Code(c.Ctx)
	if err != nil {
		return err
	}
	return c.Render(codeTemplate, &struct {
		ui.Page
		Code string
	}{p, text})
}

func saveCode(c *ui.Call) error {
	return c.Done(c.Moderation.SetCode(c.Ctx, c.Actor, c.Field("text")), "The code of conduct is saved.")
}
