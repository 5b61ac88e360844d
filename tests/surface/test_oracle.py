"""The filter and the smoother against statsmodels, on the equations of docs/model.md, as tuned for use.

statsmodels knows no jumps. So the records here are ones whose jumps are beyond doubt, and it is told them.
"""

import numpy as np
import pytest
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from tests.support.model_page import PAGE, with_todays_table
from twin.arrays import DAY, HOUR
from twin.surface.reference import Axis, Reference
from twin.surface.samples import samples_of
from twin.surface.smoothing import smooth
from twin.surface.states import DEPOSIT, RATE
from twin.surface.tracker import Tracker
from twin.surface.tuning import TUNING

SIZE, CLEANED = 1500, 900
NOISE = np.array([0.012, 0.008, 0.005]) ** 2
SLOPE_SD = 0.2
AXIS = Axis("load", 0.0, 1.0, SLOPE_SD, 0.0)


def reference(with_load):
    plain = Reference("history", "resistance", 0.0, {"film": 1.0}, in_series=False)
    if not with_load:
        return plain
    covariance = np.zeros((9, 9))
    covariance[2:, 2:] = AXIS.covariance
    return Reference(**vars(plain) | {"axes": (AXIS,), "theta": np.zeros(9), "covariance": covariance})


def record(seed, slope=0.0, cleaned=False):
    """Uneven samples with stops, of a deposit that grows only while the unit runs. Returns the truth too."""
    random = np.random.default_rng(seed)
    running = HOUR * random.uniform(1, 3, SIZE)
    stopped = DAY * random.uniform(0, 2, SIZE) * (random.random(SIZE) < 0.01)
    stopped[CLEANED] = DAY
    time, clock = (running + stopped).cumsum(), running.cumsum()
    deposit = 0.003 * clock / DAY
    deposit[CLEANED:] -= 0.9 * deposit[CLEANED] * cleaned
    wander = np.zeros((SIZE, 2))
    for row, days in enumerate((running + stopped) / DAY):
        kept = np.exp(-days / np.array((TUNING.quick_wander_days, TUNING.slow_wander_days)))
        wander[row] = kept * wander[row - 1] + random.normal(0, np.sqrt(NOISE[1:] * (1 - kept**2)))
    load, nil = random.uniform(-0.5, 0.5, SIZE), np.zeros(SIZE)
    observed = deposit + slope * load + wander.sum(axis=1) + random.normal(0, NOISE[0] ** 0.5, SIZE)
    table = {"time": time, "clock": clock, "exposure": clock, "running": running, "resistance": observed}
    return table | {
        "load": load,
        "film": nil,
        "drive": nil,
        "duty": nil,
        "u95": nil + 0.05,
        "disagreement": nil + np.nan,
    }, deposit


def oracle(table, with_load=False, cleaned=False):
    """The states are the deposit, its rate, two wanders and the slope by load. The noise is the true one."""
    ran, passed = (np.diff(table[name], append=table[name][-1]) / DAY for name in ("clock", "time"))
    transition, kicks = np.zeros((2, 5, 5, SIZE))
    for row, h in enumerate(ran):
        kept = np.exp(-passed[row] / np.array((TUNING.quick_wander_days, TUNING.slow_wander_days)))
        transition[..., row] = np.diag([1, 1, *kept, 1])
        transition[0, 1, row] = h
        kicks[..., row] = np.diag([TUNING.deposit_walk**2 * h, 0, *NOISE[1:] * (1 - kept**2), 0])
        walk = TUNING.rate_walk**2 + (TUNING.rate_walk_share * 0.003) ** 2
        kicks[:2, :2, row] += walk * np.array([[h**3 / 3, h**2 / 2], [h**2 / 2, h]])
    if cleaned:
        transition[0, :2, CLEANED - 1] *= TUNING.cleaning_leaves
        kicks[0, 0, CLEANED - 1] += (TUNING.cleaning_spread * 0.22) ** 2 + TUNING.least_band**2
        kicks[1, 1, CLEANED - 1] += 0.003**2 + TUNING.rate_size**2
    one = np.ones(SIZE)
    model = KalmanSmoother(k_endog=1, k_states=5, tolerance=0)
    model.bind(table["resistance"].copy())
    model["design"], model["obs_cov"] = np.array([[one, 0 * one, one, one, table["load"]]]), [[NOISE[0]]]
    model["transition"], model["state_cov"], model["selection"] = transition, kicks, np.eye(5)
    model.initialize_known(np.zeros(5), np.diag([1.0, 0.002**2, *NOISE[1:], SLOPE_SD**2 * with_load]))
    return model.smooth()


def followed(table, with_load=False):
    tracker = Tracker.begin(reference(with_load))
    stretches = [stretch for _, stretch in tracker.follow(table)]
    estimates = np.concatenate([one.estimates for one in stretches if not one.cleanings])
    return tracker, estimates, [cleaning for one in stretches for cleaning in one.cleanings]


@pytest.mark.parametrize("seed", range(3))
def test_the_deposit_its_rate_and_their_bands_are_a_kalman_filters(seed):
    """Ours also has to learn the noise, so the first weeks are left out."""
    table, _ = record(seed)
    (tracker, estimates, cleanings), theirs, late = followed(table), oracle(table), slice(400, None)
    assert not cleanings
    for name, place in (("deposit", DEPOSIT), ("rate", RATE)):
        sd = np.sqrt(theirs.filtered_state_cov[place, place, late])
        apart = (estimates[name][late] - theirs.filtered_state[place, late]) / sd
        assert np.sqrt(np.mean(apart**2)) < 0.5
        # Our band also takes in the jumps that may just have happened, which the oracle knows to be none.
        assert 1 <= np.median(np.sqrt(estimates[f"{name}_variance"][late]) / sd) < 2
    assert np.sqrt(tracker.noise[0] / NOISE[0]) == pytest.approx(1, abs=0.15)


def test_the_load_response_is_learned_as_by_one_filter_over_both():
    table, _ = record(3, slope=0.3)
    tracker, theirs = followed(table, with_load=True)[0], oracle(table, with_load=True)
    ends = {"load": np.array([-0.5, 0.5]), "drive": np.zeros(2)}
    assert np.diff(tracker.reference.effect_of("load", ends)) == pytest.approx(
        theirs.filtered_state[4, -1], abs=0.005
    )


def test_a_cleaning_is_found_once_and_the_smoother_is_a_kalman_smoother():
    table, truth = record(4, cleaned=True)
    (cleaning,) = followed(table)[2]
    assert cleaning.time == table["time"][CLEANED]
    assert (cleaning.before, cleaning.after) == pytest.approx(truth[[CLEANED - 1, CLEANED]], abs=0.025)

    ours, theirs = smooth(samples_of(table, reference(False))[0]), oracle(table, cleaned=True)
    assert np.flatnonzero(ours.is_cleaned).tolist() == [CLEANED]
    apart = (ours.deposit - theirs.smoothed_state[0]) / np.sqrt(theirs.smoothed_state_cov[0, 0])
    assert np.sqrt(np.mean(apart**2)) < 0.5


def test_the_page_has_todays_numbers():
    page = PAGE.read_text(encoding="utf-8")
    assert page == with_todays_table(page), "Run python -m tests.support.model_page"
