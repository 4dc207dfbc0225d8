"""The protection stages: one viper function a file, each over one block of rows."""
