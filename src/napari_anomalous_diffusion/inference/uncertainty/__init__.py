"""How well a fit is known: its intervals, and those of single segments."""
