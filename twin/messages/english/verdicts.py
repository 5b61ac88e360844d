"""The verdict on a unit, the next step, and what a verdict adds to a plan. They are worded when asked for."""

_AGAINST_LIMIT = "{share} (limit {limit:share})."

WORDINGS: dict[str, str] = {
    # The figure
    "share": "{cleanliness:share} of clean",
    "share_with_band": "{points:number} ± {band:share} of clean",
    "share_unknown": "its cleanliness is not known",
    "share_on": "{share} when last rated on {when:verbatim}",
    "like_for_like_on": "{inlets} it passed {clean:power} when clean, and {now:power} on {day:day}.",
    "cleanliness_on": "Cleanliness was {cleanliness:share} ± {points:number} points on {day:day}.",
    # The surface, by the finding of `grade`
    "verdict.quick_loss": "Quick loss: {share}. It does not look like a deposit.",
    "verdict.quick_loss_when_fouled": "Quick loss on top of fouling: {share}. Cleaning will not cure it all.",
    "verdict.likeliest_cause": "The likeliest cause is {cause}.",
    "verdict.unclear_cause": "The cause is not clear.",
    "verdict.recovering": "Recovering: {share} (limit {limit:share}), and getting better with no cleaning.",
    "verdict.fouled": "Fouled: {share} (limit {limit:share}).",
    "verdict.fouled_by_alarm": "Fouled: {share}, after passing its limit.",
    "verdict.cleaning_due": "Cleaning due: {share} (limit {limit:share}).",
    "verdict.falling": "Falling steadily: {share} (limit {limit:share}).",
    "verdict.short_cycles": (
        "Short cycles: {share}. It loses {loss:share} in each run, "
        "and is cleaned back to {restored_to:share}."
    ),
    "verdict.no_surface": "It mixes its streams directly, so it has no surface to foul.",
    "verdict.learning": "Cannot tell yet, because the clean reference is still being learned.",
    "verdict.no_cleanliness": "Cannot tell, because {why}.",
    "verdict.no_band": "Cannot tell, because the error of its {share} is not known.",
    "verdict.below_limit": (
        "Below its limit: {share} (limit {limit:share}). "
        "It is too early to say whether a deposit is the cause."
    ),
    "verdict.near_limit": "Near its limit: {share} (limit {limit:share}). It could be on either side.",
    "verdict.wide_band": "Cannot tell, because {share} could be clean or fouled (limit {limit:share}).",
    "verdict.too_uncertain": "Cannot tell, because the readings are too uncertain to give a cleanliness.",
    "verdict.within_limit": "Within its limit: {share} (limit {limit:share}).",
    "verdict.above_reference": "No loss: {share}. Its reference is too low, or an instrument reads off.",
    "verdict.no_loss": "It shows no measurable loss: {share}.",
    "verdict.blind": "Cannot tell now, because {why}.",
    "verdict.last_figure": "It was at {share}.",
    "verdict.clean_now": "Clean it now.",
    "verdict.clean_on": "Clean it on {day:day}.",
    "verdict.was_due": "Cleaning was due by {day:day}.",
    "verdict.was_advised": "Cleaning was then advised for {day:day}.",
    # The same beside a badge, which has said the first words already
    "verdict.quick_loss.badged": "{share}. It does not look like a deposit.",
    "verdict.quick_loss_when_fouled.badged": "{share}. It is fouled too, but cleaning will not cure it all.",
    "verdict.recovering.badged": "{share} (limit {limit:share}), and getting better with no cleaning.",
    "verdict.fouled.badged": _AGAINST_LIMIT,
    "verdict.fouled_by_alarm.badged": "{share}, after passing its limit.",
    "verdict.cleaning_due.badged": _AGAINST_LIMIT,
    "verdict.falling.badged": _AGAINST_LIMIT,
    "verdict.short_cycles.badged": (
        "{share}. It loses {loss:share} in each run, and is cleaned back to {restored_to:share}."
    ),
    "verdict.no_cleanliness.badged": "Because {why}.",
    "verdict.no_band.badged": "The error of its {share} is not known.",
    "verdict.below_limit.badged": _AGAINST_LIMIT + " It is too early to say whether a deposit is the cause.",
    "verdict.near_limit.badged": _AGAINST_LIMIT + " It could be on either side.",
    "verdict.wide_band.badged": "{share} could be clean or fouled (limit {limit:share}).",
    "verdict.too_uncertain.badged": "The readings are too uncertain to give a cleanliness.",
    "verdict.within_limit.badged": _AGAINST_LIMIT,
    "verdict.no_loss.badged": "{share}, which is clean within its error.",
    "verdict.blind.badged": "Because {why}.",
    # Alarms that are not about the surface
    "aside.first": "Alarm: {what}.",
    "aside.also": "Also, {what}.",
    "aside.both": "{one} and {other}",
    "aside.limit": "an operating limit is passed",
    "aside.named_limit": "an operating limit is passed ({name:verbatim})",
    "aside.oscillation": "the control loop is hunting",
    "aside.transient_deviation": "it is not responding as its twin expects",
    "aside.sensor_fault": "an instrument is faulty",
    "aside.named_sensor_fault": "the reading of {tag:tag} is faulty",
    "aside.unrated": "its network cannot work out the readings that it lacks",
    "aside.heat_balance": "the hot and cold duties disagree",
    # Why it cannot tell, by the state of the latest row
    "why.stopped": "it has not been seen running steadily",
    "why.no_data": "readings are missing",
    "why.invalid": "its readings cannot be rated",
    "why.stale": "its results are out of date",
    "why.transient": "it has not settled yet",
    "why.steady": "it has no clean reference to compare with",
    "why.in_detail": "{why} ({detail})",
    # What to do then
    "next.stale": "Check that the service runs, with `hxtwin status`.",
    "next.instrument": "Check the instrument that its alarm names.",
    "next.unrated": "Its alarm says which instrument or stopped unit is the cause.",
    "next.no_data": "Check its tags and their source, with `hxtwin check --live`.",
    "next.invalid": "Check the unit of each tag, and that no inlet and outlet are swapped.",
    "next.learning": "Let it run for a week, or give the dates of a clean period in its settings.",
    "next.wide_band": "Run `hxtwin check` to see which instrument would narrow the band most.",
    "next.unsettled": "Look again once it has run steadily for an hour.",
    "next.no_reference": "Run `hxtwin check` to see what it lacks, and check the dates of its clean period.",
    # A plan beside its verdict
    "plan.quick_loss": "Deal with its quick loss first: this plan is about fouling only.",
    "plan.as_of": "As of {day:day}: {reason}",
    "plan.cannot_tell": "The readings do not show whether it is fouled, so no date is advised.",
}
