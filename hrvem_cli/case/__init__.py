"""From TOML to one validated, immutable case."""
