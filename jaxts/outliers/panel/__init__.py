"""Outliers in the units of a panel that share one model (Chen 2009, section 4)."""
