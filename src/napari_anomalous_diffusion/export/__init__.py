"""The way out: tables, saving and reopening, the report, and results in words."""
