"""What is said of the surface: its cleanliness, its losses and its cleanings.

A standing alarm is shown with today's cleanliness. So that its other sentences cannot contradict that figure,
a kind may have a second wording: `.then` dates what was seen when the alarm was raised, and `.recovered` is
for a unit that is back above its `limit`. `twin/assessment/present.py` chooses among them.
"""

_BACK_ABOVE = "It is now back above that limit, and the alarm clears once it stays well above."

WORDINGS: dict[str, str] = {
    "cleanliness": "Cleanliness is {cleanliness:share} ± {points:number} points.",
    "claim": "{cleanliness} {evidence}",
    "like_for_like": "{inlets} it passed {clean:power} when clean, and passes {now:power} now.",
    "unknown_inlets": "At these inlets",
    "one_inlet": "With {only}",
    "both_inlets": "With {hot} and {cold}",
    "inlet": "{stream:inlet}",
    "condensing_inlet": "vapour at {saturation:temperature}",
    "boiling_inlet": "boiling liquid at {saturation:temperature}",
    # Fouling, and its early warning
    "fouled.gradually": "The loss came gradually, as a deposit does (limit {limit:share}).",
    "fouled.gradually.recovered": "It had fouled gradually to below {limit:share}, its limit. " + _BACK_ABOVE,
    "fouled.from_the_start": (
        "It is below its limit of {limit:share}, and was already so when monitoring began. Before you clean, "
        "rule out a wrong area or geometry and a lasting loss of another kind: they look the same."
    ),
    "fouled.from_the_start.recovered": (
        "It was below its limit of {limit:share} when monitoring began. " + _BACK_ABOVE
    ),
    "fouled.best": (
        "At its best this unit ran at {best:share} of the reference, and its limit counts from there."
    ),
    "fouled.see_plan": "See the cleaning plan.",
    "fouled.vent_first": "Vent the shell once to rule out air, then see the cleaning plan.",
    "falling.steadily": "k has fallen steadily by {fall:share} in {days}.",
    "falling.steadily.then": "When this was raised, k had fallen steadily by {fall:share} in {days}.",
    "falling.faster": "k has fallen steadily by {fall:share} in {days}, and the fall is speeding up.",
    "falling.faster.then": (
        "When this was raised, k had fallen steadily by {fall:share} in {days}, and the fall was speeding up."
    ),
    "falling.one_day": "1 day",
    "falling.days": "{days:number} days",
    "falling.advice": "See the cleaning plan, and look for what changed upstream.",
    "falling.over": (
        "This early warning is over: the fall has stopped, or the fouling alarm has taken its place."
    ),
    # Losses that are no deposit
    "loss.again": "k has fallen again.",
    "loss.again.then": "When this was raised, k had fallen again.",
    "loss.went_before": "A loss like it went away on {day:day} without a stop.",
    "loss.step": "k fell by {fall:share} in a step, too quickly for a deposit.",
    "loss.step.then": (
        "When this was raised, k had fallen by {fall:share} in a step, too quickly for a deposit."
    ),
    "loss.off_the_twin": "The outlet has left the dynamic twin's prediction.",
    "loss.frost": "Frost has taken {lost:share} of the capacity. Defrost is due.",
    "loss.frost.then": "When this was raised, frost had taken {lost:share} of the capacity. Defrost is due.",
    "loss.steam_supply": (
        "The steam supply is failing: steam is called for, but the shell is "
        "{cooler:temperature_difference.0f} cooler than usual and the outlet is at {outlet:temperature}. "
        "The surface is not at fault. Check the supply pressure, the strainer and the stop and "
        "non-return valves."
    ),
    "gain.step": (
        "k jumped to {cleanliness:share} of clean while running, which no surface does. An outlet "
        "thermometer, a flow meter or a pressure has shifted, or a tube leaks. "
        "Check the outlet thermometer first. If the unit was cleaned, record that cleaning."
    ),
    # The cause of such a loss, and what to check for it
    "cause.witnessed": "This points to {cause}: {evidence}.",
    "cause.witnessed.then": "The readings then pointed to {cause}: {evidence}.",
    "cause.likeliest": "The likeliest cause is {cause}.",
    "cause.look_alikes": "These instruments cannot tell that from {others}.",
    "cause.or_from": "{one}, or from {other}",
    "cause.shifted_sensor": "a shifted sensor",
    "cause.none_left": "No other signal shows why. Check the outlet thermometer against a second one first.",
    "cause.advice": "{check}.",
    "cause.or_a_leak": "A tube leak would also flood it: test the condensate.",
    "cause_name.air": "air or other gas in the vapour space",
    "cause_check.air": "Vent or purge it and see whether k comes back",
    "cause_name.flooding": "flooding by condensate",
    "cause_check.flooding": "Check the trap, the drain and the back pressure",
    "cause_name.bypass": "flow bypassing the surface",
    "cause_check.bypass": "Check the bypass valve and the pass partitions",
    "cause_name.blockage": "blocked tubes or channels",
    "cause_check.blockage": "Check the strainer and the inlet end",
    "cause_name.air_flow": "too little air",
    "cause_check.air_flow": "Check the fans, the belts, the louvres and the filters",
    "cause_name.poor_wetting": "poor wetting",
    "cause_check.poor_wetting": "Check the spray nozzles, the pump and the packing",
    "cause_name.leakage": "leakage between the streams",
    "cause_check.leakage": "Check the seals, and the oxygen on both ends",
    "cause_name.steam_supply": "a failing steam supply",
    "cause_check.steam_supply": "Check the supply pressure and the strainer",
    "cause_name.stirring": "poor stirring",
    "cause_check.stirring": "Check the agitator and the fill level",
    "cause_name.starved": "too little liquid on the boiling side",
    "cause_check.starved": "Check the level, the feed valve and the charge",
    "cause.check_that": "Check that first",
    # What a witness showed. These have no verb, so that they stay true while the alarm stands.
    "sign.both": "{one}, and {other}",
    "sign.level_up": "level up at {reading:share}",
    "sign.level_down": "level down at {reading:share}",
    "sign.cool_vapour": "vapour {reading:temperature_difference} below saturation",
    "sign.cool_vent": "vent down at {reading:temperature}",
    "sign.cool_condensate": "condensate {reading:temperature_difference.0f} below saturation",
    "sign.more_subcooling": "subcooling up by {reading:temperature_difference}",
    "sign.superheat": "superheat up at {reading:temperature_difference}",
    "sign.cold_drop": "cold pressure drop at {reading:share} of the usual",
    "sign.hot_drop": "hot pressure drop at {reading:share} of the usual",
    # Cleanings
    "cleaned.recorded": "A cleaning on {day:day} was recorded.",
    "cleaned.detected": "A cleaning on {day:day} was detected.",
    "cleaned.still_fouled": (
        "It recovered nothing. It is still fouled, at {after:share} (limit {limit:share}). "
        "If the record is a mistake, undo it."
    ),
    "cleaned.no_change": (
        "It recovered nothing. Cleanliness stays at {after:share}. If the record is a mistake, undo it."
    ),
    "cleaned.change": "Cleanliness went from {before:share} to {after:share}.",
    "cleaned.recovery": (
        "Cleanliness went from {before:share} to {after:share}: "
        "{removed:share} of the fouling resistance is gone."
    ),
    "cleaned.adopted": "The unit was not clean when it was first learned. Its state now counts as clean.",
    "cleaned.beats_clean": "That is better than the clean period in the plant file. Check those dates.",
    "cleaned.or_gas": (
        "No stop was seen. If nobody cleaned it, the loss was air or condensate that has now gone."
    ),
    "cleaned.or_loose": "No stop was seen. If nobody cleaned it, the loss was not a fixed deposit.",
}
