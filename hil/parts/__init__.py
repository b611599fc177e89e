"""The built-in chips. Each family is a package with `limits.toml` and the modules that `Part` names."""
