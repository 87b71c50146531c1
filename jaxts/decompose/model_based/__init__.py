"""Decompositions that follow from a seasonal ARIMA model: the canonical one and Beveridge-Nelson.

A symmetric polynomial ``g[0] + Σ g[k] (B^k + F^k)``, with F the forward shift, is held as the
vector g. Stationary AR roots go to the components by their values, so the components' polynomials
are padded with zeros to the greatest degree that they can have.
"""
