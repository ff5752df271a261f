"""What the scenarios and the soak share: a server, a job, measured processes and output checks."""
