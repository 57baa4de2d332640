"""The recycle study with a third objective: the purge, which is flared, up to a permit."""

import pyomo.environ as pyo
import recycle_study
from study_report import report


def build():
    m = recycle_study.build()
    m.fs.flared = pyo.Expression(expr=m.fs.splitter.purge.flow_mol[0], doc="Flared")
    m.objectives.add(m.fs.flared)
    return m


if __name__ == "__main__":
    model = build()
    result = pyo.SolverFactory("sdnbi").solve(model, limits=(None, None, 0.5))
    titles = ("volume (m³)", "reactor (K)", "flash (K)", "purge share")
    decisions = dict(zip(titles, recycle_study.decisions(model.fs), strict=True))
    report(model, result, decisions, "recycle_surface.png")
    result.to_html("recycle_surface.html", decisions)
    print("Saved recycle_surface.html.")
