"""The report's plots. Each draws on the axes that it is given, or on new ones, and returns them."""

from ._analysis.report.figures import densities, eigenvalues, qq, rolling

__all__ = ["densities", "eigenvalues", "qq", "rolling"]
