"""Units against their definitions (NIST SP 811, appendix B)."""

import pytest

from connectors.words import is_unit
from twin.config.units import parse_quantity, parse_unit

GALLON, POUND, KGF_CM2, BTU, PSI = 3.785411784e-3, 0.45359237, 98066.5, 1055.056, 6894.757


@pytest.mark.parametrize(
    ("written", "kind", "si"),
    [
        *((text, "temperature", 373.15) for text in ("100 degC", "100°C", "100 °С", "212 degF", "373.15 K")),
        ("-40 °F", "temperature", 233.15),
        ("−5,5 °C", "temperature", 267.65),
        ("212 DEG F", "temperature", 373.15),
        ("100 oC", "temperature", 373.15),
        ("2 kg/cm2(g)", "pressure", 2 * KGF_CM2 + 101325),
        ("100 мм вод. ст.", "pressure_difference", 980.65),
        ("9 degF", "temperature_difference", 5.0),
        ("2 bar", "pressure", 2e5),
        ("2 barg", "pressure", 301325),
        ("2 bar(g)", "pressure", 301325),
        ("50 kPag", "pressure", 151325),
        ("10 psig", "pressure", 10 * PSI + 101325),
        ("10 psia", "pressure", 10 * PSI),
        ("0.2 MPa", "pressure", 2e5),
        ("2 kgf/cm2", "pressure", 2 * KGF_CM2),
        ("2 кгс/см²", "pressure", 2 * KGF_CM2),
        ("2 ати", "pressure", 2 * KGF_CM2 + 101325),
        ("2 barg", "pressure_difference", 2e5),
        ("100 mmH2O", "pressure_difference", 980.65),
        ("3.6 t/h", "flow", 1.0),
        ("3.6 т/ч", "flow", 1.0),
        ("3600 lb/h", "flow", POUND),
        ("36 m³/h", "flow", 0.01),
        ("36 м3/ч", "flow", 0.01),
        ("2 L/s", "flow", 0.002),
        ("60 gpm", "flow", GALLON),
        ("3600 Nm3/h", "flow", 1.0),
        ("1 Gcal/h", "power", 1.163e6),
        ("1 Гкал/ч", "power", 1.163e6),
        ("3600 Btu/h", "power", BTU),
        ("2.4 kJ/(kg*K)", "specific_heat", 2400),
        ("2.4 kJ/kgK", "specific_heat", 2400),
        ("0.1 m²·K/kW", "fouling_resistance", 1e-4),
        ("1 h*ft2*degF/Btu", "fouling_resistance", 0.1761102),
        ("1 kcal/(m2*h*degC)", "heat_transfer_coefficient", 1.163),
        ("80 %", "fraction", 0.8),
        (0.8, "fraction", 0.8),
    ],
)
def test_a_quantity_in_si(written, kind, si):
    assert parse_quantity(written, kind)[0] == pytest.approx(si, rel=3e-5)


@pytest.mark.parametrize(
    ("unit", "kind"), [("t/h", "mass_flow"), ("m3/h", "volume_flow"), ("Nm³/h", "normal_flow")]
)
def test_a_flow_is_of_mass_or_volume_by_its_unit(unit, kind):
    assert parse_quantity(f"1 {unit}", "flow")[1].kind == kind


def test_a_gauge_pressure_counts_from_the_sites_air():
    assert parse_quantity("1 barg", "pressure", 86e3)[0] == pytest.approx(186e3)


@pytest.mark.parametrize(
    ("written", "kind", "words"),
    [
        ("4 bar", "flow", "is a unit of pressure.*such as kg/s"),
        ("4", "flow", "has no unit"),
        (80, "fraction", "has no unit"),
        ("0", "temperature", "has no unit"),
        ("4 furlongs of tea", "flow", "not a unit that hxtwin knows"),
        ("4 ton/h", "flow", "two meanings"),
        ("1,234 kW", "power", "two ways"),
        ("1 234 kW", "power", "two ways"),
        ("1e999 kW", "power", "too large"),
        ("warm", "temperature", "does not start with a number"),
    ],
)
def test_a_doubtful_quantity_is_refused_with_its_cure(written, kind, words):
    with pytest.raises(ValueError, match=words):
        parse_quantity(written, kind)


@pytest.mark.parametrize(
    ("written", "kind", "plain"),
    [
        ("т/год", "flow", "t/h"), ("м³/год", "flow", "m3/h"), ("л/хв", "flow", "L/min"),
        ("Гкал/год", "power", "Gcal/h"), ("吨/小时", "flow", "t/h"), ("CMH", "flow", "m3/h"),
        ("kg/sec", "flow", "kg/s"), ("m3/hr", "flow", "m3/h"), ("千瓦", "power", "kW"),
        ("摄氏度", "temperature", "degC"), ("ﾟC", "temperature", "degC"), ("Cel", "temperature", "degC"),
    ],
)  # fmt: skip
def test_units_as_headings_in_other_languages_spell_them(written, kind, plain):
    assert is_unit(written)
    assert parse_unit(written, kind).to_si(2.0) == pytest.approx(parse_unit(plain, kind).to_si(2.0))
