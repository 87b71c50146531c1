"""The job `factors`. `panel` lines the series up, `model` fits, and `results` makes the tables."""
