"""The paper's methods, which fit each segment's MSD estimates and not its steps."""
