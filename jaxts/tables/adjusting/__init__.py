"""The job `adjust`. `blocks` decomposes on the device, and `results` makes the tables."""
