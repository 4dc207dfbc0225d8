"""The trip elements. Each gives its `Criteria`: what it compares, and where it operates."""
