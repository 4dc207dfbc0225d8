"""The trip elements. Each gives the frames in which it operates."""
