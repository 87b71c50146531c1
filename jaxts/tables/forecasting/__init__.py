"""The jobs `forecast`, `fit` and `monitor`, which look beyond each series' last value."""
