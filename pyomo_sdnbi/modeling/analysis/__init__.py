"""Find properties of an ``Algebra``, such as convexity or a discrete front. Nothing is changed."""

from ._conditioning import suspects
from ._convexity import has_convex_relaxation, is_convex
from ._cusps import find_cusps
from ._explicit_form import ExplicitModel, explicit_form
from ._implied_bounds import implied_bounds
from ._quadratics import QuadraticModel
from ._separable import SeparableModel
from ._tied_variables import TiedVariables
from ._value_grid import DefiningRows, ValueGrid
