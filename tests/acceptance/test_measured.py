"""Figures on measured units, beyond the events and the band that test_scorecard.py checks."""

import numpy as np
import pandas as pd
import pytest

from tests.support.flow_rig import others_read, spreads
from tests.support.measured import samples
from tests.support.ordinary import through_engine

POWER_PLANT = ("LP2", "HP5", "air-heater-A", "main-condenser-tsat")


@pytest.mark.parametrize("name", POWER_PLANT)
def test_a_sound_unit_reads_clean_at_every_load_and_can_tell(name, field_data):
    exchanger, site, block = samples(name, field_data)
    results, _ = through_engine(exchanger, site, block)
    rows = pd.DataFrame({"k": results["cleanliness_trend"], "band": results["cleanliness_trend_u95"]})
    days = rows.groupby(block.time // 86400).median().dropna()
    assert len(days) and (np.abs(days["k"] - 1) <= days["band"]).all()
    assert days["k"].iloc[-1] - days["band"].iloc[-1] > exchanger.alarms.cleanliness


def test_the_high_pressure_heater_is_rated_with_its_outlet_above_saturation(field_data):
    results, _ = through_engine(*samples("HP5", field_data))
    assert np.isfinite(results["ua_w_k"]).mean() >= 0.8


def test_gas_takes_the_chillers_condenser_to_57_percent(field_data):
    results, _ = through_engine(*samples("condenser-gas", field_data))
    assert np.nanmedian(results["cleanliness"][5190:]) == pytest.approx(0.57, abs=0.05)


@pytest.mark.parametrize("name", ["corners", "low flows", "high flows", "diagonal"])
def test_at_flows_that_the_rigs_reference_never_saw_the_band_holds(name, field_data):
    """benchmarks/flow_rig.py gives the errors themselves."""
    cleanliness, band = others_read(spreads()[name], field_data)
    assert (np.abs(cleanliness - 1) <= band).all()
