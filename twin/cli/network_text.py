"""A network's plan for the terminal."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from twin.display import Display

_MOST_LISTED = 5


def network_text(plan: dict[str, Any], show: "Display") -> str:
    """Return the outlet and its loss, the first cleanings, any suspect sensor, and the plan's notes."""
    lines = [f"Network {plan['network']}:"]
    if plan.get("lost_heat_w") is not None:
        now, clean = (show.quantity("t_c", plan[key]) for key in ("outlet_c", "outlet_clean_c"))
        lost = show.quantity("duty_w", plan["lost_heat_w"])
        cost = "" if plan["cost_per_day"] is None else f", or {show.money(plan['cost_per_day'])} a day"
        lines[0] += (
            f" {plan['product']} leaves at {now}, and would at {clean} if clean. That is {lost}{cost}."
        )
    if schedule := plan.get("schedule"):
        end, cleanings = show.day(schedule["end"]), schedule["cleanings"]
        saves = (
            f"The schedule saves about {show.money(schedule['saving'])} until {end}, against never cleaning."
        )
        lines.append(saves if cleanings else f"No cleaning pays before {end}.")
        lines += [
            f"  {show.day(one['start'])}: {', '.join(one['units'])}" for one in cleanings[:_MOST_LISTED]
        ]
        lines += [f"  and {len(cleanings) - _MOST_LISTED} more"] * (len(cleanings) > _MOST_LISTED)
    lines += [suspect["message"] for suspect in (plan.get("reconciliation") or {}).get("suspects", ())]
    return "\n  ".join(map(show.text, [*lines, *plan["notes"]]))
