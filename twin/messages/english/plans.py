"""The reasons and notes of a cleaning plan that hold quantities."""

WORDINGS: dict[str, str] = {
    # A held outlet or duty
    "planning.held": "The record shows that it holds {what}, so its fouling loses no heat.",
    "planning.no_longer_held": "It used to hold {what}, but now falls about {short:power.2g} short.",
    "planning.perhaps_no_longer_held": (
        "It used to hold {what}, but now passes about {short:power.2g} less. Unless that was meant, it has "
        "run out of margin."
    ),
    "planning.steam_needed": (
        "At its usual load it now needs steam at {now:pressure}, against {clean:pressure} when clean."
    ),
    "planning.difference_needed": (
        "At its usual load and flows it now needs {now:temperature_difference} between the two inlets, "
        "against {clean:temperature_difference} when clean."
    ),
    "planning.margin": "At the peak load of {load:power} it has {margin:share} of duty to spare.",
    "planning.no_margin": "It would fall {margin:share} short of the peak load of {load:power}.",
    "planning.steam_at_peak": "That needs steam at {needed:pressure}, and it can get {available:pressure}.",
    # The date by capacity
    "planning.peak_load": "the peak load of {load:power}",
    "planning.peak_load_with_steam": "the peak load of {load:power} with steam at {steam:temperature}",
    "planning.short_when_clean": (
        "Even clean, it cannot meet {load}, so the limit decides. Check peak_load and steam_pressure."
    ),
    "planning.will_run_short": "After that date it cannot hold its outlet temperature at {load}.",
    "planning.runs_short": "It can no longer hold its outlet temperature at {load}.",
    "planning.will_manage": "It should still manage {load}",
    # The date by the fouling limit
    "planning.cleanliness_limit": "its limit of {limit:share} of clean",
    "planning.rf_limit": "its Rf limit of {limit:fouling_resistance}",
    "planning.will_reach": "On that date it reaches {limit}.",
    "planning.is_past": "It is past {limit}.",
    "planning.will_not_reach": "It is not expected to reach {limit}",
    "planning.limit_comes_first": (
        "It passes {limit} about {day:day}, but {why}. If the process needs that limit, clean then."
    ),
    "planning.limit_came_first": (
        "It is already past {limit}, but {why}. If the process needs that limit, clean now."
    ),
}
