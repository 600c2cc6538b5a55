package ui

// Settings returns the instance's configuration, by OBS's names.
func (c *Call) Settings() (map[string]string, error) {
	settings, err := c.Instance.Settings(c.Ctx, c.Address())
	values := map[string]string{}
	for _, s := range settings {
		values[s.Name] = s.Value
	}
	return values, err
}
