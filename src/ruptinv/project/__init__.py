"""Project files: from TOML to objects, and from results to a folder."""
