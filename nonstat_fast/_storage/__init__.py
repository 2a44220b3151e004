"""Versioned JSON files. This is the envelope; each class supplies its own record."""
