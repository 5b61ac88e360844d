"""The simulated plant whose plate pack grows by 35 % at a cleaning, with that change in its plant file."""

import pandas as pd
import pytest

import twin

CHANGE = "    changes: [{at: 2022-06-07 21:36, area: 29.7 m2, note: Plates added}]\n"


def test_every_day_before_and_after_the_change_has_its_true_cleanliness(field_data, tmp_path):
    folder = field_data.parent / "hard-plants" / "plates-added"
    if not folder.is_dir():
        pytest.skip(f"It needs the simulated plant in {folder}.")
    (tmp_path / "plant.yaml").write_text((folder / "plant.yaml").read_text().rstrip() + "\n" + CHANGE)
    rated = twin.rate(twin.load_plant(tmp_path / "plant.yaml"), "X", pd.read_csv(folder / "history.csv.gz"))

    truth = pd.read_csv(folder / "truth.csv.gz").set_index("day")["true_cleanliness"]
    found = rated.results["cleanliness_trend"].groupby(rated.results.index.strftime("%Y-%m-%d")).median()
    error = (found - truth).dropna()
    assert len(error) >= len(truth) - 2  # the new unit's clean period too
    assert error.abs().max() < 0.04
    raised = rated.events[rated.events["change"] == "raised"]["event"]
    assert raised.value_counts().to_dict() == {"efficiency_falling": 3, "fouling": 3, "cleaning_due": 3}
