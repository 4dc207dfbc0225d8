"""Small functions that the stages and elements share. The build writes each out where it is called."""
