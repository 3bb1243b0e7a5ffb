"""Bundled networks, which ``example:NAME`` reads."""
