"""A task in, results saved."""
