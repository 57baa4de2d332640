"""The matplotlib plots of a result. matplotlib is imported only when one is drawn."""

from ._decisions import plot_mix, plot_ranges
from ._drawing import colouring
from ._explanation import plot_explanation
from ._many_objectives import plot_matrix, plot_parallel, plot_surface
from ._run_and_variables import plot_convergence, plot_tree, plot_variables
from ._several_cases import plot_cases
from ._two_objectives import plot_front
