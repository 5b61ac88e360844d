"""Results beyond duty and UA, with their default limits. Each is offered where sides and tags allow it.

This one would watch cooling water, which scales above about 40 degC:

    def scaling_margin(panel: Panel) -> None:
        if not isinstance(panel.unit.cold, LiquidSide):
            return
        panel.add("scaling_margin_k", "Margin to scaling", lambda rating: 313.15 - rating.cold.t_out)
        advice = "Untreated water scales at this temperature. Raise its flow."
        panel.limits.append(Limit("scaling", "scaling_margin_k", advice, low=0.0, deadband=1.0))

The end of a column's name gives its unit. With no meter, one flow is assumed (`Unit.nominal_flow`) and what
goes with the duty is on a made-up scale, so the panel leaves those columns out. A default limit must never
fire on a healthy unit in ordinary running.
"""
