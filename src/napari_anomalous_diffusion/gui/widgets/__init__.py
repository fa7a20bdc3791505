"""The forms, panels and dialogs that the docks are made of."""
