"""Plots that set conditions side by side."""
