"""Text and TOML as people save them, and files that appear whole or not at all."""
