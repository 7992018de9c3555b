"""The figures of a result or a simulation, each as a function that returns a matplotlib Figure."""

from microdart.report.figures.abundance import plot_abundance
from microdart.report.figures.aggregation import plot_aggregation_tree
from microdart.report.figures.community import plot_composition, plot_diversity, plot_load, plot_ordination
from microdart.report.figures.confirmation import plot_confirmation
from microdart.report.figures.course import plot_course
from microdart.report.figures.depth import plot_depth
from microdart.report.figures.docstrings import complete_docstring
from microdart.report.figures.forest import plot_forest
from microdart.report.figures.negative_control import plot_negative_control
from microdart.report.figures.screen import plot_screen
from microdart.report.figures.simulation import plot_simulation, plot_simulation_max_children
from microdart.report.figures.stability import plot_stability
from microdart.report.figures.style import save_figure
from microdart.report.figures.summary import plot_summary
from microdart.report.figures.survival import plot_survival
from microdart.report.figures.tree import plot_tree, plot_tree_closeup
from microdart.report.figures.volcano import plot_volcano

__all__ = [
    "plot_abundance",
    "plot_aggregation_tree",
    "plot_composition",
    "plot_confirmation",
    "plot_course",
    "plot_depth",
    "plot_diversity",
    "plot_forest",
    "plot_load",
    "plot_negative_control",
    "plot_ordination",
    "plot_screen",
    "plot_simulation",
    "plot_simulation_max_children",
    "plot_stability",
    "plot_summary",
    "plot_survival",
    "plot_tree",
    "plot_tree_closeup",
    "plot_volcano",
    "save_figure",
]

for _name in __all__:
    if _name.startswith("plot_"):
        complete_docstring(globals()[_name])
