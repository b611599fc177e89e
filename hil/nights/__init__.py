"""A folder of runs, night after night: what each came to, and what changed."""
