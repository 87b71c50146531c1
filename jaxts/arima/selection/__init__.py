"""Choosing a model for each series: differences by tests, and the rest by a criterion."""
