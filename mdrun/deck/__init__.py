"""The language of decks: YAML with line numbers, units, keys, overrides and error messages."""
