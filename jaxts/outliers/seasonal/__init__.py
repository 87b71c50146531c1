"""Additive outliers in seasonal random walks (Haldrup, Montañés and Sansó).

A series is held as a table with a row for each cycle and a column for each season, so that a
seasonal lag is a move by one row.
"""
