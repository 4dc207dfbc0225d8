"""The protection stages: one viper function a file, each over one block of rows."""

WORKSPACE_BYTES: int  # the build works it out
