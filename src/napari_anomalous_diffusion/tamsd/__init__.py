"""The paper: estimators from the TAMSD, their moments and their transfer functions."""
