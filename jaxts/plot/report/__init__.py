"""The HTML report: one page that holds its data and draws its own charts."""

from jaxts.plot.report.document import page

__all__ = ["page"]
