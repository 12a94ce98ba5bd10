"""The problems: read from files, or generated."""
