package ui

// Setting returns one of the instance's configuration, by OBS's name, or "".
func (c *Call) Setting(name string) (string, error) {
	settings, err := c.Instance.Settings(c.Ctx, c.Address())
	for _, s := range settings {
		if s.Name == name {
			return s.Value, nil
		}
	}
	return "", err
}
