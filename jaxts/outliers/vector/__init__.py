"""Outliers that hit several series at once, under a vector autoregression."""
