"""The job `outliers`, and its searches of panels and by the seasonal tests."""
