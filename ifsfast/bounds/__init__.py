"""The constants that a bound rests on. docs/bounds.md proves each inequality used here."""
