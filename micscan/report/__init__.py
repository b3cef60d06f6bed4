"""Plots, and the HTML page of a scan."""

from micscan.report.page.writing import write_report
from micscan.report.plots.gallery import plot_gallery
from micscan.report.plots.modules import plot_modules
from micscan.report.plots.network import plot_network
from micscan.report.plots.one_pair import plot_matrix, plot_pair
from micscan.report.plots.replication import plot_replication
from micscan.report.plots.scores import plot_mic_vs_pearson

__all__ = [
    "plot_gallery",
    "plot_matrix",
    "plot_mic_vs_pearson",
    "plot_modules",
    "plot_network",
    "plot_pair",
    "plot_replication",
    "write_report",
]
