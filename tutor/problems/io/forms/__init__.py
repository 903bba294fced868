"""One module for each form of TOML problem file, named after the key that marks it."""
