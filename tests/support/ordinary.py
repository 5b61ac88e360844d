"""Reads the ordinary plants that others simulated, and runs any record through the engine or a replay."""

import warnings

import pandas as pd

import twin
from tests.support.plants import plant_from
from tests.support.scoring import seconds
from tests.support.simulated.record import Record
from twin.monitor.engine import Engine
from twin.monitor.records import Event

_SHARED_MARKS = {
    "dirty-start": {"cleaned": seconds("2025-02-09T21:35:59")},
    "new-thermometer": {"shifted": seconds("2025-02-10")},
}


def shared_record(folder, fouling):
    """A plant in the folder `plants`, beside the measured data. Its kind is its folder's name."""
    rows = pd.read_csv(folder / f"{'fouling' if fouling else 'healthy'}.csv.gz")
    time = (pd.to_datetime(rows.pop("time")) - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    truth, marks = rows.pop("true_cleanliness").to_numpy(), dict(_SHARED_MARKS.get(folder.name, {}))
    if fouling:
        marks["onset"] = time[(truth < 1) & (time > marks.get("cleaned", 0))][0]
    values = {tag: column.to_numpy(float) for tag, column in rows.items()}
    return Record((folder / "plant.yaml").read_text(encoding="utf-8"), time, values, truth, marks)


def replayed(record):
    """Results and events of the real replay."""
    frame = pd.DataFrame(record.values, pd.to_datetime(record.time, unit="s", utc=True))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rated = twin.rate(plant_from(record.text), "X", frame)
    events = [Event(**{**row, "time": row["time"].timestamp()}) for row in rated.events.to_dict("records")]
    return rated.results.reindex(frame.index), events


def through_engine(exchanger, site, block):
    outcome = Engine("X", exchanger, site).process(block)
    return outcome.results.values, outcome.events
