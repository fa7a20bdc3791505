"""Drawing on matplotlib figures, shared by the dock and the exports."""
