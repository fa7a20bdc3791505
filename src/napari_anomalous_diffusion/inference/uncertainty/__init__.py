"""How well a fit is known: intervals, single segments and differences between conditions."""
