"""The figures that go with every claim of a loss. They are the results' own, from one row."""

import math
import re
from collections.abc import Mapping

from twin.messages import say

EVIDENCE_COLUMNS = (
    "cleanliness",
    "duty_w",
    "lost_duty_w",
    "ua_clean_w_k",
    *(f"{side}_{what}" for side in ("hot", "cold") for what in ("t_sat_c", "t_in_c", "flow_kg_s")),
)
# What `claim` writes, and what the first release wrote in its place.
CLAIM = re.compile(
    r"Cleanliness is \d+ ?% ± \d+ points(?: and Rf is \S+ ± \S+ m²·K/kW)?\."
    r"(?: (?:With|At these) .*? kW now\.)?"
)
_TELLING = 0.03


def claim(values: Mapping[str, float]) -> str:
    """Return sentences that give the cleanliness, its band and its evidence; empty without an estimate."""
    cleanliness = values.get("cleanliness_trend", math.nan)
    band = values.get("cleanliness_trend_u95", values.get("cleanliness_u95", math.nan))
    if not math.isfinite(cleanliness + band):
        return ""
    points = math.ceil(round(band * 100, 6))  # up, as on the page
    figure, evidence = say("cleanliness", cleanliness=cleanliness, points=points), like_for_like(values)
    return say("claim", cleanliness=figure, evidence=evidence) if evidence else figure


def duties(values: Mapping[str, float]) -> tuple[float, float] | None:
    """Return the duty when clean and the duty now, in W, at the row's inlets; None if the row cannot say."""
    duty, lost, own, estimate, ua_clean = (
        values.get(name, math.nan)
        for name in ("duty_w", "lost_duty_w", "cleanliness", "cleanliness_trend", "ua_clean_w_k")
    )
    if not (duty > 0 and duty + lost > 0 and 0 < estimate < 1):
        return None
    # 1/duty is about linear in 1/UA. The row gives that slope, unless it is too near clean to show it.
    hot, cold = (
        values.get(f"{side}_t_sat_c", values.get(f"{side}_t_in_c", math.nan)) for side in ("hot", "cold")
    )
    slope = (
        lost / duty / (1 / own - 1)
        if abs(own - 1) > _TELLING
        else (duty + lost) / ua_clean / max(hot - cold, 0.1)
    )
    if not slope > 0:
        return None
    gain = 1 + slope * (1 / estimate - 1)
    now = (duty + lost) / gain
    # Unless the row is an odd one, "now" is the duty that the user reads beside it.
    now = duty if abs(now / duty - 1) < _TELLING else now
    return now * gain, now


def like_for_like(values: Mapping[str, float]) -> str:
    """Return the sentence that compares those two duties and names the inlets; empty if there are none."""
    if not (both := duties(values)):
        return ""
    inlets = []
    for side in ("hot", "cold"):
        t_sat, t_in, flow = (
            values.get(f"{side}_{what}", math.nan) for what in ("t_sat_c", "t_in_c", "flow_kg_s")
        )
        if math.isfinite(t_sat):
            inlets.append(say("condensing_inlet" if side == "hot" else "boiling_inlet", saturation=t_sat))
        elif math.isfinite(t_in + flow):
            inlets.append(say("inlet", stream=(side, flow, t_in)))
    if len(inlets) == 2:
        at = say("both_inlets", hot=inlets[0], cold=inlets[1])
    else:
        at = say("one_inlet", only=inlets[0]) if inlets else say("unknown_inlets")
    return say("like_for_like", inlets=at, clean=both[0], now=both[1])
