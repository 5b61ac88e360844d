"""hxtwin init, and how well it guesses."""

import numpy as np
import pandas as pd
import pytest

from tests.support.command import hxtwin
from tests.support.plants import plant_from
from twin.config.loader import load_plant
from twin.history.matching import columns_of
from twin.history.replay import Wishes, replay
from twin.proposal.columns import Column
from twin.proposal.plant_text import plant_text
from twin.proposal.proposing import propose, propose_plant

ROLES = ("hot.t_in", "hot.t_out", "cold.t_in", "cold.t_out", "cold.flow")
NOISE = np.random.default_rng(0).normal(0, 0.2, (5, 50))
READINGS = np.array([[90], [45], [30], [60], [12]]) + NOISE


def columns_in(proposal):
    """By exchanger and tag, as the file that is written has them."""
    plant = plant_from(plant_text(proposal, {}))
    return {name: columns_of(exchanger) for name, exchanger in plant.exchangers.items()}


def running(seed, hot_in=90.0):
    """A balanced unit under a moving load: its four temperatures, and its cold and hot flows in m3/h."""
    random = np.random.default_rng(seed)
    cold_flow, hot_flow, cold_in = random.uniform((8, 12, 20), (16, 24, 30), (200, 3)).T * (1 + seed / 9)
    duty = 0.6 * np.minimum(cold_flow, hot_flow) * (hot_in - cold_in)
    levels = np.full(200, hot_in), hot_in - duty / hot_flow, cold_in, cold_in + duty / cold_flow
    return [*(level + random.normal(0, 0.1, 200) for level in levels), cold_flow, hot_flow]


def test_a_kind_is_written_and_an_edited_file_is_kept(tmp_path):
    assert "kettle" in hxtwin("init", cwd=tmp_path).stdout
    assert hxtwin("init", "PP2-6-2-2", cwd=tmp_path).returncode == 0
    path = tmp_path / "plant.yaml"
    assert load_plant(path).exchangers["HX-101"].model == "PP2-6-2-2"
    path.write_text("mine")
    done = hxtwin("init", "kettle", cwd=tmp_path)
    assert (done.returncode, path.read_text()) == (2, "mine")
    assert "--force" in done.stderr


def test_a_misspelt_kind(tmp_path):
    done = hxtwin("init", "ketle", cwd=tmp_path)
    assert done.returncode == 2
    assert "Did you mean 'kettle'" in done.stderr


def test_from_an_export_to_a_first_result(tmp_path):
    headings = ['Hot in #1: "a" (°F)', "Hot out (°F)", "Cold in (°F)", "Cold out (°F)", "Flow [gpm]"]
    times = pd.date_range("2026-02-03", periods=50, freq="10min").strftime("%d/%m/%Y %H:%M")
    pd.DataFrame(READINGS.T + 50, times, headings).to_csv(tmp_path / "log.csv", sep=";", decimal=",")
    assert hxtwin("init", "log.csv", "--date-order", "day-first", cwd=tmp_path).returncode == 0
    tags = load_plant(tmp_path / "plant.yaml").exchangers["HX-1"].tags
    assert [(tags[role].column, tags[role].unit.text) for role in ROLES] == list(
        zip(headings, ["°F"] * 4 + ["gpm"], strict=True)
    )
    lines = (tmp_path / "plant.yaml").read_text("utf-8").splitlines()
    assert all("# GUESS" in line for line in lines if "column:" in line)
    done = hxtwin("replay", "plant.yaml", "log.csv", "--out", "out", "--no-report", cwd=tmp_path)
    assert "2026-02-03T00:00:00Z" in done.stdout

    # Its own file is replaced until it is edited, as by switching on the lines for a cleaning date.
    assert hxtwin("init", "kettle", cwd=tmp_path).returncode == 0
    text = "\n".join(lines).replace("# role", "role").replace("# economics", "economics") + "\n"
    (tmp_path / "plant.yaml").write_text(text, "utf-8")
    assert load_plant(tmp_path / "plant.yaml").exchangers["HX-1"].economics.cleaning_time == 86400
    assert hxtwin("init", "kettle", cwd=tmp_path).returncode == 2


@pytest.mark.parametrize(
    "headings",
    [
        ("T_prim_supply", "T_prim_return", "T_sec_return", "T_sec_supply", "Flow sec"),
        ("TT101", "TT102", "TT201", "TT202", "FT201"),
        ("Т1 греющая", "Т2 греющая", "Т нагреваемая вход", "Т нагреваемая выход", "Расход нагреваемая"),
        ("Temp oil A", "Temp oil B", "Temp water A", "Temp water B", "Water flow"),
    ],
)
def test_roles_follow_from_names_and_levels(headings):
    columns = [Column(heading, values) for heading, values in zip(headings, READINGS, strict=True)]
    proposal = propose([Column("Ambient temp", READINGS[2] - 9), *columns[::-1]])
    assert columns_in(proposal) == {"HX-1": dict(zip(ROLES, headings, strict=True))}


def test_what_is_not_found_is_said_and_the_file_still_loads():
    proposal = propose([Column("Cold in", READINGS[2]), Column("x\n\x85", READINGS[0])])
    assert list(proposal.exchangers[0].missing) == ["hot.t_in", "hot.t_out", "cold.t_out", "cold.flow"]
    assert columns_in(proposal) == {"HX-1": {"cold.t_in": "Cold in"}}


def test_outlets_that_could_be_either_sides_stay_blank():
    columns = [
        Column(f"Probe {letter}", values, "°C") for letter, values in zip("WXYZ", READINGS, strict=False)
    ]
    assert columns_in(propose(columns)) == {"HX-1": {"hot.t_in": "Probe W", "cold.t_in": "Probe Y"}}


@pytest.mark.parametrize(
    ("form", "labels"),
    [
        ("{}_{}", ["HX1", "HX2", "HX10"]),
        ("{1} ({0})", ["E-101A", "E-101B"]),
        ("Plant/Area 1/{}/{}", ["Wort cooler", "CIP"]),
        ("{} {}", ["North", "South"]),
    ],
)
def test_every_exchanger_in_a_wide_file(form, labels):
    parts = ("HotIn", "HotOut", "ColdIn", "ColdOut", "ColdFlow")
    columns = [
        Column(form.format(label, part), values)
        for seed, label in enumerate(labels)
        for part, values in zip(parts, running(seed), strict=False)
    ]
    assert list(columns_in(propose(columns)).values()) == [
        {role: form.format(label, part) for role, part in zip(ROLES, parts, strict=True)} for label in labels
    ]


@pytest.mark.parametrize("seed", range(4))
def test_the_heat_balance_finds_exchangers_whose_names_say_nothing(seed):
    codes = iter(np.random.default_rng(seed).permutation(np.arange(4700, 4718)))
    units = [
        {
            role: Column(f"X{next(codes)}", values, "m3/h" if "flow" in role else "°C")
            for role, values in zip(
                (*ROLES, "hot.flow"), running(seed + number, 70 + 12 * number), strict=True
            )
        }
        for number in range(3)
    ]
    found = columns_in(
        propose(sorted((one for unit in units for one in unit.values()), key=lambda one: one.heading))
    )
    assert len(found) == 3
    assert all({role: one.heading for role, one in unit.items()} in found.values() for unit in units)


def test_the_heat_balance_gives_a_flow_its_side_and_unit():
    *temperatures, cold, hot = running(1)
    named = [Column(name, values) for name, values in zip(ROLES, temperatures, strict=False)]
    (found,) = propose([Column("Flow A", cold, "m3/h"), Column("Flow B", hot / 3.6), *named]).exchangers
    assert [found.tags[f"{side}.flow"].keys for side in ("hot", "cold")] == [
        {"column": "Flow B", "unit": "L/s"},
        {"column": "Flow A", "unit": "m3/h"},
    ]


def test_an_amount_of_heat_is_no_flow():
    *temperatures, cold, _ = running(1)
    named = [Column(name, values) for name, values in zip(ROLES, temperatures, strict=False)]
    heat = cold * (temperatures[3] - temperatures[2]) / 1000
    for values, counter in ((heat, "interval"), (np.cumsum(heat), "total")):
        (found,) = propose([*named, Column("Q, Гкал", values, "Гкал")]).exchangers
        assert list(found.tags) == [*ROLES[:4], "duty"]
        assert (found.tags["duty"].unit, found.tags["duty"].counter) == ("Гкал", counter)


SUBSTATION = "t_sup_prim t_ret_prim t_ret_sec t_sup_sec"


@pytest.mark.parametrize(
    ("pattern", "kind", "temperatures", "others"),
    [
        (
            "flow-rig/*200-0_040.txt",
            None,
            "T_q_e T_q_s T_f_e T_f_s",
            {"hot.flow": "Vazao_q_(L/s)", "cold.flow": "Vazao_f_(L/s)", "hot.dp": "DeltaP_q_(Pa)"},
        ),
        ("substations/*scada_L17.csv", None, SUBSTATION, {"duty": "pe"}),
        ("substations/*L4.csv", None, SUBSTATION, {"duty": "pe"}),
        ("substations/*25_L17.csv", None, SUBSTATION, {"setpoint": "t_ref"}),
        (
            "solar-plate/*.csv",
            None,
            "Thx_p_in Thx_p_out Thx_s_in Thx_s_out",
            {"hot.flow": "qhx_p", "cold.flow": "qhx_s_original"},
        ),
        ("chiller/normal.csv", "condenser", "- - TCI TCO", {"cold.flow": "FWC", "hot.pressure": "PRC"}),
        ("chiller/normal.csv", "chiller", "TEI TEO - -", {"hot.flow": "FWE", "cold.pressure": "PRE"}),
        ("kettle/*.xlsx", None, "T1 T2 t1 -", {}),
        ("kettle/*.xlsx", "kettle", "T1 T2 - -", {"cold.t_sat": "t2"}),
        ("geo-plate/*.csv", None, "- - - -", {}),
        ("cooling-coil/*.csv", None, "- - - -", {}),
        ("power-plant/*.csv", None, "- - - -", {}),
    ],
)
def test_other_peoples_exports_give_the_right_columns_or_blanks(
    field_data, pattern, kind, temperatures, others
):
    expected = {role: name for role, name in zip(ROLES, temperatures.split(), strict=False) if name != "-"}
    assert columns_in(propose_plant(list(field_data.glob(pattern)), kind=kind)) == {"HX-1": expected | others}


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (
            "chiller/normal.csv",
            {
                "condenser": "PRC psig, TCI degF, TCO degF, FWC gpm",
                "chiller": "TEI degF, TEO degF, FWE gpm, PRE psig",
            },
        ),
        (
            "economiser/history.csv",
            {
                "economiser": "Flue gas in (degC) degC, Flue gas out (degC) degC, Feedwater in (degC) degC, "
                "Feedwater out (degC) degC, Feedwater flow (kg/s) kg/s"
            },
        ),
    ],
)
def test_kinds_and_units_follow_from_other_peoples_exports(field_data, pattern, expected):
    found = propose_plant([field_data / pattern]).exchangers
    assert {
        one.kind: ", ".join(f"{tag.column} {tag.unit}" for tag in one.tags.values()) for one in found
    } == expected


def test_the_streams_of_two_vessels_are_not_made_into_one_exchanger(field_data):
    assert list(columns_in(propose_plant([field_data / "distiller/data.csv"])).values()) == [
        {"hot.t_in": "Ts_in", "hot.t_out": "Ts_out", "hot.flow": "Ms"},
        {"cold.t_in": "Tc_in", "cold.t_out": "Tc_out", "cold.flow": "Mc"},
    ]


def test_a_steam_heater_is_known_by_its_pressure(field_data):
    found = columns_in(propose_plant([field_data / "steam-rig/Trial1.csv"]))["HX-1"]
    assert (found["hot.pressure"], found["cold.flow"]) == ("Steam Pressure (psig)", "Water Flowrate (GPM)")


@pytest.mark.parametrize(
    ("pattern", "exchangers", "duty"),
    [
        ("heat-meter-counter/input.csv", 1, 0.47e6),
        ("grafana-kw-mw/input.csv", 1, 1.01e6),
        ("hobo-init/input.csv", 1, 0.47e6),
        ("hour-range-as-offset/input.csv", 1, 0.48e6),
        ("ignition-sql/input.csv", 1, 0.47e6),
        ("influx-two-devices/input.csv", 2, 0.49e6),
        ("lvm-start-time/input.lvm", 1, 0.47e6),
        ("niagara-status-ignored/HX1*", 1, 0.47e6),
        ("pi-name-above-time/input.xlsx", 1, 0.47e6),
    ],
)
def test_from_other_products_exports_to_a_duty(field_data, tmp_path, pattern, exchangers, duty):
    files = sorted((field_data.parent / "exports").glob(pattern))
    summary = replay(plant_from(plant_text(propose_plant(files), {})), files, tmp_path, Wishes(report=False))
    assert [one["warnings"] for one in summary.exchangers.values()] == [[]] * exchangers
    first = pd.read_csv(summary.written[0]).groupby("exchanger")["duty_w"].median().iloc[0]
    assert first == pytest.approx(duty, rel=0.03)


def proposed(kind, **levels):
    columns = [Column(name, level + NOISE[row % 5] / 10) for row, (name, level) in enumerate(levels.items())]
    return {
        name: f"{tag.column} {tag.unit}" for name, tag in propose(columns, kind).exchangers[0].tags.items()
    }


def test_one_unit_of_two_in_a_file_and_units_that_fit_its_saturation():
    levels = {"TCI": 80, "TCO": 88, "FWC": 300, "PRC": 115, "TEI": 54, "TEO": 44, "FWE": 200, "PRE": 33}
    assert proposed("chiller", **levels) == {
        "hot.t_in": "TEI degF", "hot.t_out": "TEO degF", "hot.flow": "FWE gpm", "cold.pressure": "PRE psig",
    }  # fmt: skip
    assert proposed("condenser", TCI=27, TCO=32, FWC=60, PRC=8)["hot.pressure"] == "PRC barg"
    assert proposed("condenser", TCI=27, TCO=32, FWC=60, PRC=800)["hot.pressure"] == "PRC kPag"


def test_a_thermometer_stands_in_for_a_missing_pressure():
    tags = proposed("kettle", **{"Oil in temp": 300, "Oil out temp": 220, "T3": 100, "T4": 200, "Flow": 50})
    assert tags["cold.t_sat"] == "T4 degC"


def test_a_barometer_gives_the_ambient_pressure():
    proposal = propose([Column("Barometric (mbar)", 850 + NOISE[0], "mbar")])
    assert plant_from(plant_text(proposal, {})).site.ambient_pressure == pytest.approx(85e3, abs=100)


def test_a_replay_says_why_most_rows_were_not_rated(tmp_path):
    times = pd.date_range("2026-02-03", periods=50, freq="10min")
    frame = pd.DataFrame(READINGS.T, times, ["Hot in", "Hot out", "Cold in", "Cold out", "Flow"])
    frame.assign(**{"Cold out": frame["Cold out"] + 40}).to_csv(tmp_path / "log.csv")
    hxtwin("init", "log.csv", cwd=tmp_path)
    done = hxtwin("replay", "plant.yaml", "log.csv", "--out", "out", "--no-report", cwd=tmp_path)
    assert "Most rows could not be rated" in done.stdout and "temperature cross" in done.stdout


@pytest.mark.parametrize(
    "product", ["elvaco", "eurotherm-unit", "graphtec-japanese", "sitewise-alias", "winsol"]
)
def test_other_products_exports_give_the_tags_of_their_own_plant_file(field_data, product):
    folder = field_data.parent / "exports" / f"init-{product}"
    proposed = plant_from(plant_text(propose_plant(list(folder.glob("input.*"))), {}))
    found, right = (
        [
            {name: (tag.column, tag.where, tag.unit.scale, tag.unit.offset) for name, tag in one.tags.items()}
            for one in plant.exchangers.values()
        ]
        for plant in (proposed, load_plant(folder / "plant.yaml"))
    )
    assert found == right


CODES = "TT7,TT3,TT9,TT1,FT2"
DESCRIPTIONS = "Oil inlet,Oil outlet,Water inlet,Water outlet,Water flow"


@pytest.mark.parametrize(
    "head",
    [
        f"Time,{CODES}\n,{DESCRIPTIONS}\n,°C,°C,°C,°C,m3/h",
        f"Description,{DESCRIPTIONS}\nTime,{CODES}",
        f"Tag,{CODES}\nDescription,{DESCRIPTIONS}\nUnit,degC,degC,degC,degC,m3/h",
        f",Oil side,,Water side,,\nTime,{CODES}\n,in °C,out °C,in °C,out °C,m3/h",
        "\n".join(
            [*map(",".join, zip(CODES.split(","), DESCRIPTIONS.split(","), strict=True)), f"Time,{CODES}"]
        ),
    ],
    ids=["under", "over", "labelled", "merged cells", "list of channels"],
)
def test_descriptions_tell_what_codes_do_not(tmp_path, head):
    rows = [f"2026-02-13 10:{minute:02},{','.join(map(str, row))}" for minute, row in enumerate(READINGS.T)]
    (tmp_path / "log.csv").write_text("\n".join([head, *rows]), "utf-8")
    proposal = propose_plant([tmp_path / "log.csv"])
    assert columns_in(proposal) == {"HX-1": dict(zip(ROLES, CODES.split(","), strict=True))}
    assert proposal.exchangers[0].make_up["hot"]["fluid"] == "ISO VG 46"


def test_a_column_of_descriptions_in_a_table_with_a_row_per_sample(tmp_path):
    rows = [
        f"2026-02-13 10:{minute:02},{code},{description},{value}"
        for code, description, values in zip(CODES.split(","), DESCRIPTIONS.split(","), READINGS, strict=True)
        for minute, value in enumerate(values)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["Time,Tag,Description,Value", *rows]), "utf-8")
    assert columns_in(propose_plant([tmp_path / "log.csv"])) == {
        "HX-1": dict(zip(ROLES, CODES.split(","), strict=True))
    }


@pytest.mark.parametrize(
    ("degrees", "meter", "system"),
    [("°F", "Cold flow (gpm)", "us"), ("°C", "Heat (Gcal/h)", "kcal"), ("°C", "Cold flow (gpm)", "si")],
)
def test_people_see_the_units_of_their_file(degrees, meter, system):
    headings = [*(f"{name} ({degrees})" for name in ("Hot in", "Hot out", "Cold in", "Cold out")), meter]
    proposal = propose([Column(*pair) for pair in zip(headings, READINGS, strict=True)])
    assert plant_from(plant_text(proposal, {})).site.units == system
