"""Plans the work, schedules it and runs it. No dataset is named here."""
