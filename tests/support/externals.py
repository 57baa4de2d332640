"""The function (x − c)², as Python callbacks, and a model that declares a function."""

import pyomo.environ as pyo


def value(x, c):
    return (x - c) ** 2


def gradient(arguments, fixed):
    return [sign * 2 * (arguments[0] - arguments[1]) for sign in (1, -1)]


def hessian(arguments, fixed):
    return [2, -2, 2]


CALLBACKS = {
    "value only": {"function": value},
    "with gradient": {"function": value, "gradient": gradient},
    "with Hessian": {"function": value, "gradient": gradient, "hessian": hessian},
    "fgh": {"fgh": lambda a, _, fixed: (value(*a), gradient(a, fixed), hessian(a, fixed))},
}


def model_with(**function):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, 3), initialize=0.4)
    m.bowl = pyo.ExternalFunction(**function)
    return m
