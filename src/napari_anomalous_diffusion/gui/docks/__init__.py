"""The three docks (Analysis, Results, Plan an experiment), and the steps of the first."""
