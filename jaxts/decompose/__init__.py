"""Trend, seasonal and irregular components, by models and by moving averages."""
__all__: list[str] = []
