"""Field types that read '2 barg' and hold the value in SI."""

import re
from datetime import date, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, ValidationInfo

from twin.config.base import surroundings
from twin.config.units import parse_quantity, parse_unit, split_quantity

_CURRENCY_SIGNS = {"€": "EUR", "$": "USD", "£": "GBP", "₽": "RUB", "руб": "RUB", "руб.": "RUB", "₴": "UAH"}


def quantity(kind: str) -> BeforeValidator:
    """A validator for any kind in `units.KINDS`."""

    def read(written: Any, info: ValidationInfo) -> float:
        value, _ = parse_quantity(written, kind, surroundings(info).ambient_pressure)
        if kind == "temperature" and value <= 0:
            raise ValueError(f"'{written}' is below absolute zero. Check its unit")
        if kind == "pressure" and value <= 0:
            raise ValueError(f"'{written}' is not above a vacuum. For a gauge pressure write barg or psig")
        return value

    return BeforeValidator(read, json_schema_input_type=str | float)


def price(per: str | None) -> BeforeValidator:
    """A validator for money, or for money per a kind in `units.KINDS`."""
    example = {None: "3000 EUR", "energy": "40 EUR/MWh"}.get(per, "30 EUR/t")

    def read(written: Any, info: ValidationInfo) -> float:
        amount, unit = split_quantity(written)
        named, _, divisor = (part.strip() for part in unit.partition("/"))
        if not named or bool(divisor) != bool(per):
            raise ValueError(f"'{written}' is not in the right unit. Write it like {example}")
        site = surroundings(info)
        site.currency = site.currency or currency_code(named)
        if currency_code(named) != currency_code(site.currency):
            raise ValueError(f"'{written}' is not in {site.currency}. Give every price in one currency")
        if amount < 0:
            raise ValueError(f"'{written}' is negative. Give it as a positive amount")
        return amount / parse_unit(divisor, per).scale if per else amount

    return BeforeValidator(read, json_schema_input_type=str)


def currency_code(named: str) -> str:
    return _CURRENCY_SIGNS.get(named.lower(), named.upper())


def parse_moment(written: object, zone: ZoneInfo) -> float:
    """An ISO date or time as seconds since 1970. Without an offset it is the site's local time."""
    text = written.isoformat() if isinstance(written, date) else str(written).strip()
    try:
        if not re.match(r"\d{4}-\d\d-\d\d", text):
            raise ValueError
        moment = datetime.fromisoformat(text)
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
    except (ValueError, OverflowError):
        raise ValueError(f"'{written}' is not a date. Write it like 2026-01-31 or 2026-01-31 14:30") from None


def _read_moment(written: Any, info: ValidationInfo) -> float:
    return parse_moment(written, surroundings(info).zone)


Temperature = Annotated[float, quantity("temperature")]
TemperatureDifference = Annotated[float, quantity("temperature_difference")]
Pressure = Annotated[float, quantity("pressure")]
Power = Annotated[float, quantity("power")]
Duration = Annotated[float, quantity("duration")]
Length = Annotated[float, quantity("length")]
Area = Annotated[float, quantity("area")]
Volume = Annotated[float, quantity("volume")]
Mass = Annotated[float, quantity("mass")]
Density = Annotated[float, quantity("density")]
SpecificHeat = Annotated[float, quantity("specific_heat")]
SpecificEnergy = Annotated[float, quantity("specific_energy")]
MassPerEnergy = Annotated[float, quantity("mass_per_energy")]
Conductivity = Annotated[float, quantity("conductivity")]
HeatTransferCoefficient = Annotated[float, quantity("heat_transfer_coefficient")]
FoulingResistance = Annotated[float, quantity("fouling_resistance")]
RotationalSpeed = Annotated[float, quantity("rotational_speed")]
Fraction = Annotated[float, quantity("fraction")]
DataSize = Annotated[float, quantity("data_size")]
Money = Annotated[float, price(None)]
EnergyPrice = Annotated[float, price("energy")]
Moment = Annotated[float, BeforeValidator(_read_moment, json_schema_input_type=str)]
