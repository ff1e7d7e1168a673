"""Moved to ``files.tables.meanings``."""

from cpsched.files.tables.meanings import Meanings, parse_meanings

__all__ = ["Meanings", "parse_meanings"]
