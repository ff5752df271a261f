"""The wire format: envelopes out, rows and faults in. No I/O happens here."""
