"""Jobs in, batches out. No disk and no network."""
