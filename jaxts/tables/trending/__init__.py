"""The job `trend`. `design` gives each series a filter, and `run` applies it."""
