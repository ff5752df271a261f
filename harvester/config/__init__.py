"""TOML and lists of codes in, checked values out."""
