"""Plots in matplotlib, which is imported only when one is drawn."""

from micscan.report.plots.one_pair import plot_matrix, plot_pair

__all__ = ["plot_matrix", "plot_pair"]
