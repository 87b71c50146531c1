"""Chen's panel: fixed effects, common slopes and a common ARFIMA disturbance (section 4).

Whittle's criterion needs complete series without outliers. So the fit alternates with a step that
completes each unit under the exact covariance, until that changes nothing.
"""
