"""Initialise IDAES flowsheets on a machine that has no IDAES binaries."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.opt import SolverFactory

from .subsolvers.embedded._plugins import EmbeddedIpopt, without_hsl


class _StandIn(EmbeddedIpopt):
    """Takes what IDAES passes to Pyomo's two IPOPT interfaces, and keeps what applies."""

    def __init__(self, options: Any = None, **_: Any) -> None:
        super().__init__(options)
        self.config = Bunch(writer_config={})

    def solve(self, model: Any, **keywords: Any) -> Any:
        given = {**self.options, **(keywords.pop("options", None) or {})}
        self.options = Bunch(**without_hsl(self.options))
        return super().solve(model, options=without_hsl(given), **keywords)


@contextlib.contextmanager
def use_embedded_ipopt() -> Iterator[None]:
    """Within this block, the solvers ``"ipopt"`` and ``"ipopt_v2"`` are ``embedded.ipopt``.

    IDAES's initialisers ask for those names, often with no argument that could change them::

        with use_embedded_ipopt():
            model.fs.flash.initialize()
    """
    names = [name for name in ("ipopt", "ipopt_v2") if name in SolverFactory]
    before = [(name, SolverFactory.doc(name), SolverFactory.get_class(name)) for name in names]
    try:
        for name, doc, _ in before:
            SolverFactory.register(name, doc)(_StandIn)
        yield
    finally:
        for name, doc, original in before:
            SolverFactory.register(name, doc)(original)
