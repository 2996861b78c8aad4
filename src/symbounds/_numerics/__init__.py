"""Numbers: evaluation to N digits, and the exact solvers."""
