"""Simulated banks and trains in which a unit stops, or the crude changes. The reconciler alone is run."""

from dataclasses import replace

import numpy as np
import pytest

from tests.network.building import blocks_of, survey_of
from tests.support.trains import bank_keys, times_of
from twin.arrays import DAY, HOUR
from twin.errors import InputError
from twin.network.knowable import knowable
from twin.network.reconciler import Reconciler
from twin.simulator.train import Outage, changing_crude_train, cooler_bank

SEEDS = range(3)
STOP, END = 8 * DAY, 12 * DAY
OUTLETS, INLETS = ("hot.t_out", "cold.t_out"), ("hot.t_in", "cold.t_in")


def without(train, *tags):
    """Each tag is given as 'hot.t_mixed' for every unit, or as 'A.hot.t_mixed' for one."""
    kept = {
        unit: tuple(tag for tag in own if not {tag, f"{unit}.{tag}"} & set(tags))
        for unit, own in train.tags.items()
    }
    return replace(train, tags=kept)


class Run:
    def __init__(self, train, keys=None, days=13, spoil=None):
        self.time = time = times_of(train, days, 2 * HOUR)
        self.survey, self.truth = survey_of(keys or train.plant_keys()), train.state(time)
        readings = train.readings(time)
        if spoil:
            spoil(readings, time - train.start)
        self.readings = readings
        self.fed = Reconciler(self.survey).process(time, blocks_of(time, readings))
        self.raised = [e for own in self.fed.events.values() for e in own if e.change == "raised"]
        self.during = (time >= train.start + STOP + 6 * HOUR) & (time < train.start + END)

    def assert_true(self, *units, flows_within=0.05):
        """During the stop these units are given their values, with the error that those had before it."""
        before = self.time < self.time[self.during][0] - DAY
        for unit in units:
            for tag, given in self.fed.blocks[unit].values.items():
                true = self.truth[unit][tag]
                error, allowed = (given / true - 1, flows_within) if "flow" in tag else (given - true, 1.5)
                step = error[self.during] - np.nanmean(error[before])
                assert np.isfinite(step).mean() > 0.95 and np.nanmax(np.abs(step)) < allowed, (unit, tag)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shut", [True, False])
@pytest.mark.parametrize("unit", ["A", "C"])
def test_the_mix_tells_a_shut_cooler_from_a_bypassed_one(unit, shut, seed):
    """The headers' instruments are listed on A, and count while it is out."""
    bank = replace(cooler_bank(seed), outages=(Outage(unit, STOP, END, shut, OUTLETS),))
    run = Run(bank, bank_keys(bank))
    assert run.raised == []
    run.assert_true(*set("ABC") - {unit})


@pytest.mark.parametrize(
    ("shut", "dead", "said"),
    [(True, OUTLETS, {}), (False, (), {}), (False, OUTLETS, {"when_stopped": "bypassed"})],
)
def test_with_no_mix_the_outlet_or_the_plant_file_tells(shut, dead, said):
    bank = replace(without(cooler_bank(), "hot.t_mixed"), outages=(Outage("C", STOP, END, shut, dead),))
    run = Run(bank, bank_keys(bank, **said))
    assert run.raised == []
    run.assert_true("A", "B")


def test_check_warns_where_no_balance_tells_shut_from_bypassed():
    bank, blind = cooler_bank(), without(cooler_bank(), "hot.t_mixed")
    (caution,) = knowable(survey_of(bank_keys(blind))).cautions
    assert "While A or B or C is stopped" in caution and "A.hot.t_mixed" in caution
    assert knowable(survey_of(bank_keys(blind, when_stopped="shut"))).cautions == []
    assert knowable(survey_of(bank_keys(bank))).cautions == []
    assert knowable(survey_of(changing_crude_train().plant_keys())).cautions == []


def test_the_balances_overrule_the_plant_file():
    bank = replace(cooler_bank(), outages=(Outage("C", STOP, END, True, OUTLETS),))
    Run(bank, bank_keys(bank, when_stopped="bypassed")).assert_true("A", "B")


@pytest.mark.parametrize("shut", [True, False])
def test_two_of_three_coolers_out(shut):
    bank = replace(cooler_bank(), outages=tuple(Outage(unit, STOP, END, shut, OUTLETS) for unit in "AC"))
    run = Run(bank, bank_keys(bank))
    assert run.raised == []
    # Bypassed, B's flow rests on a mix only 8 K from the inlet, by two thermometers that are good to 0.5 K.
    run.assert_true("B", flows_within=0.05 if shut else np.hypot(0.5, 0.5) / 8)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("unit", ["A", "C"])
def test_a_shut_cooler_is_found_with_no_running_tag(unit, seed):
    bank = replace(without(cooler_bank(seed), "running"), outages=(Outage(unit, STOP, END, True, OUTLETS),))
    run = Run(bank, bank_keys(bank))
    assert run.raised == []
    run.assert_true(*set("ABC") - {unit})
    assert (run.fed.hours["stopped:B"] == 0).all()


@pytest.mark.parametrize(("water_c", "lacking"), [(4.0, ()), (13.0, ("hot.t_mixed",))])
def test_a_shut_cooler_is_found_in_a_room_warmer_than_the_water(water_c, lacking):
    bank = without(cooler_bank(), "running", *lacking)
    bank = replace(bank, outages=(Outage("C", STOP, END, True, OUTLETS),))
    bank = replace(bank, product=replace(bank.product, t_in=water_c))
    run = Run(bank, bank_keys(bank))
    assert run.raised == []
    run.assert_true("A", "B")


@pytest.mark.parametrize("seed", SEEDS)
def test_inlet_thermometers_in_a_dead_leg_are_not_used_and_the_unrated_are_named(seed):
    bank = replace(cooler_bank(seed), outages=(Outage("A", STOP, END, True, (*INLETS, *OUTLETS)),))
    run = Run(bank, bank_keys(bank), days=14)
    assert np.isnan(run.fed.blocks["B"].values["hot.t_in"][run.during]).all()
    assert [(e.exchanger, e.cause) for e in run.raised] == [("B", "unrated"), ("C", "unrated")]
    assert "hot.t_in" in run.raised[0].message and "with A stopped" in run.raised[0].message
    assert [event.change for event in run.fed.events["B"]] == ["raised", "cleared"]


def test_a_bank_that_is_rated_as_one_says_why_not_while_a_unit_is_out():
    bank = replace(cooler_bank(), outages=(Outage("C", STOP, END, True),))
    headers = ("hot.total_flow", "hot.t_in", "hot.t_mixed", "cold.t_in", "cold.t_mixed")
    (event,) = Run(replace(bank, tags={"A": headers, "C": ("running",)})).raised
    assert event.message.startswith("A + B + C has run for 2 days") and "with C out" in event.message


def test_a_header_meter_that_fails_while_its_unit_is_stopped_is_raised():
    def lose(readings, age):
        readings["A"]["hot.total_flow"][age > STOP + DAY / 2] = -9999.0

    bank = replace(cooler_bank(), outages=(Outage("A", STOP, END, True, OUTLETS),))
    (event,) = Run(bank, bank_keys(bank), spoil=lose).raised
    assert (event.exchanger, event.tag) == ("A", "hot.total_flow") and event.time < bank.start + STOP + DAY
    assert "B, C cannot be rated" in event.message


def test_a_thermometer_that_goes_astray_during_a_stop_is_still_raised():
    def shift(readings, age):
        readings["A"]["hot.t_mixed"][age > STOP + DAY] += 3.0

    bank = replace(cooler_bank(), outages=(Outage("C", STOP, END, True, OUTLETS),))
    first = Run(bank, bank_keys(bank), spoil=shift).raised[0]
    assert "A.hot.t_mixed" in first.message and first.time < bank.start + STOP + 2 * DAY


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "outage",
    [
        Outage("E-3", STOP, END),
        Outage("E-3", STOP, END, shut=True, dead=(*OUTLETS, "hot.t_in")),
        Outage("E-2", STOP, END, dead=(*OUTLETS, "cold.flow")),
        Outage("E-4", STOP, END),
        Outage("E-4", STOP, END, dead=("cold.t_in", *OUTLETS)),
    ],
    ids=["bypassed", "shut", "meter inside the bypass", "in series", "in series with dead legs"],
)
def test_a_unit_under_cleaning_leaves_the_rest_of_a_train_rated(outage, seed):
    train = changing_crude_train(seed)
    train = replace(train, outages=(outage,), blends=replace(train.blends, cp=0.02))
    run = Run(train)
    assert run.raised == []
    run.assert_true(*train.units.keys() - {outage.unit})


@pytest.mark.parametrize("seed", range(5))
def test_a_change_of_crude_blames_no_meter(seed):
    assert Run(changing_crude_train(seed), days=90).raised == []


def test_a_stream_with_a_given_cp_can_be_said_to_vary():
    train = changing_crude_train()
    train = replace(train, product=replace(train.product, api_gravity=None, cp=2300.0))
    keys = train.plant_keys()
    assert any("cp_varies" in event.message for event in Run(train, keys, days=90).raised)
    keys["networks"]["preheat"]["cp_varies"] = {"crude": "5 %"}
    assert Run(train, keys, days=90).raised == []
    keys["networks"]["preheat"]["cp_varies"] = {"crud": "5 %"}
    with pytest.raises(InputError, match="Did you mean 'crude'"):
        survey_of(keys)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("unit", ["E-1", "E-2"])
def test_a_crude_meter_that_goes_astray_is_still_named(unit, seed):
    def shift(readings, age):
        readings[unit]["cold.flow"][age > STOP] *= 1.12

    (event,) = Run(changing_crude_train(seed), spoil=shift).raised
    assert f"{unit}.cold.flow" in event.message


def test_cuts_and_restarts_change_nothing_across_a_stop():
    bank = replace(
        without(cooler_bank(), "C.running"), outages=(Outage("A", 2 * DAY, 5 * DAY, True, INLETS + OUTLETS),)
    )
    bank = replace(bank, outages=(*bank.outages, Outage("C", 6 * DAY, 7 * DAY, True, OUTLETS)))
    whole = Run(bank, bank_keys(bank), days=8)
    blocks, saved, parts = blocks_of(whole.time, whole.readings), {}, []
    cuts = np.unique([0, len(whole.time), *np.random.default_rng(1).integers(0, len(whole.time), 12)])
    for rows in map(slice, cuts, cuts[1:]):
        reconciler = Reconciler(whole.survey, saved)
        parts.append(reconciler.process(whole.time[rows], {u: block[rows] for u, block in blocks.items()}))
        saved |= reconciler.save()
    assert whole.raised
    for name, block in whole.fed.blocks.items():
        assert [event for part in parts for event in part.events[name]] == whole.fed.events[name]
        for tag, values in block.values.items():
            np.testing.assert_allclose(
                np.concatenate([p.blocks[name].values[tag] for p in parts]), values, 1e-9
            )
