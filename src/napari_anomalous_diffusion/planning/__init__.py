"""What an experiment would give, before it is done."""
