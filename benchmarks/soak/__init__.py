"""Kills real harvests of every dataset, under faults, and checks that no byte is the worse."""
