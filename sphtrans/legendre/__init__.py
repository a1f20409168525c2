"""The Legendre stage: between coefficients and Fourier modes on rings, one order at a time."""

from ._stage import LegendreStage

__all__ = ["LegendreStage"]
