"""The built-in settings, a TOML file each."""
