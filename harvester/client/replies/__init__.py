"""Taking replies in: unzipped, within bounds, and with evidence that holds no secret."""
