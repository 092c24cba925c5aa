"""Curves."""

from geomstats.geometry.quotient_metric import QuotientMetric

from ..geometry.defaults import calls_geomstats
from ..geometry.record import Family, Geometry


def _if_reparametrized(metric: QuotientMetric, geometry: Geometry) -> Geometry:
    action = repr(getattr(getattr(metric, "_total_space", None), "group_action", ""))
    if "reparam" not in action.lower() or not calls_geomstats(geometry):
        return geometry
    return geometry.with_caveat(
        "Distances between curves modulo reparametrization are approximate, and can differ by "
        "several percent between the two directions."
    )


FAMILY = Family(caveats={"QuotientMetric": _if_reparametrized})
