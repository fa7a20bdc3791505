"""What can be fitted to tracks. Each model has a folder, and fills in `base.Model`."""
