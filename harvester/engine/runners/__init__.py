"""The ways to run passes."""
