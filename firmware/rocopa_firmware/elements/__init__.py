"""The trip elements, one a file. docs/protection.md has a row for each."""
