"""What a pass did, and what it could not do."""
