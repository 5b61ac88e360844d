"""How plants spell units, and what pint calls them."""

import re

_BY_MEANING = {
    "delta_degC": "c degc cel celsius degс град",
    "delta_degF": "f degf fahrenheit",
    "kelvin": "K degk К",
    "percent": "% pct",
    "second": "s sec с сек",
    "minute": "min мин хв",
    "hour": "h hr hrs ч час",
    "day": "d сут",
    "year": "y yr",
    "meter": "m м",
    "millimeter": "mm мм",
    "centimeter": "cm см",
    "inch": "in",
    "foot": "ft",
    "liter": "l л",
    "gallon": "gal usgal",
    "oil_barrel": "bbl",
    "gram": "г",
    "kilogram": "kg кг",
    "metric_ton": "t т",
    "pound": "lb lbs lbm",
    "force_kilogram": "kgf кгс kp",
    "pascal": "pa па",
    "millipascal": "mPa мПа",
    "kilopascal": "kpa кпа",
    "megapascal": "mpa мпа",
    "bar": "bar бар",
    "millibar": "mbar мбар",
    "psi": "psi",
    "atmosphere": "atm атм",
    "millimeter*water_density_4C*g_0": "mmh2o mmwc",
    "meter*water_density_4C*g_0": "mh2o mwc",
    "inch*water_density_4C*g_0": "inh2o inwc",
    "inch_Hg": "inhg",
    "millimeter_Hg": "mmhg",
    "centimeter_Hg": "cmhg",
    "torr": "torr торр",
    "centistokes": "cst сст",
    "centipoise": "cp сп спз",
    "watt": "w вт",
    "kilowatt": "kw квт",
    "megawatt": "mw мвт",
    "joule": "j дж",
    "kilojoule": "kj кдж",
    "megajoule": "mj мдж",
    "gigajoule": "gj гдж",
    "kilowatt*hour": "kwh квтч",
    "megawatt*hour": "mwh мвтч",
    # Heat meters count in the international calorie; pint's plain one is the thermochemical.
    "1e3*international_calorie": "kcal ккал",
    "1e6*international_calorie": "mcal мкал",
    "1e9*international_calorie": "gcal гкал",
    "Btu": "btu",
    "1e6*Btu": "mmbtu",
    "refrigeration_ton": "tr rt",
    "1/minute": "rpm",
    "1": "rev об",
    "byte": "B",
    "kilobyte": "kb",
    "megabyte": "mb",
    "gigabyte": "gb",
    "mebibyte": "mib",
    "gibibyte": "gib",
}
# Looked up as written, then in lower case.
SPELLINGS = {word: meaning for meaning, words in _BY_MEANING.items() for word in words.split()}
SPELLINGS["С"] = "delta_degC"  # the Cyrillic capital; its lower case is the second

# Looked up in lower case, without spaces.
WHOLE_UNITS = {
    "gpm": "gal/min",
    "usgpm": "gal/min",
    "lpm": "L/min",
    "lps": "L/s",
    "cfm": "ft3/min",
    "scfm": "scf/min",
    "scfh": "scf/h",
    "gph": "gal/h",
    "mt/h": "t/h",
    "oc": "degC",
    "cmh": "m3/h",
    # In Ukrainian год is the hour. In Russian it is the year, so it is taken only in these rates.
    **{f"{amount}/год": f"{amount}/ч" for amount in ("т", "кг", "м3", "л", "гкал", "гдж")},
    **{
        f"{amount}/{hour}": f"{meaning}/h"
        for amount, meaning in {"吨": "t", "立方米": "m3", "千克": "kg", "公斤": "kg", "升": "L"}.items()
        for hour in ("小时", "时", "h")
    },
    "千瓦": "kW",
    "兆瓦": "MW",
    "摄氏度": "degC",
    "град.с": "degC",
    "ммвод.ст.": "mmH2O",
    "мвод.ст.": "mH2O",
    "ммрт.ст.": "mmHg",
    "ммрт.ст": "mmHg",
    "ммртст": "mmHg",
    "mmhg": "mmHg",
    "inhg": "inHg",
    "in.hg": "inHg",
    '"hg': "inHg",
    "ат": "kgf/cm2",
    "kg/cm2(g)": "kgf/cm2 g",
    "tph": "t/h",
    "pph": "lb/h",
    "bpd": "bbl/d",
    "mbh": "kBtu/h",
    "psid": "psi",
    "ата": "kgf/cm2",
    "ати": "kgf/cm2 g",
    "kg/cm2": "kgf/cm2",
    "кг/см2": "kgf/cm2",
    "kg/cm2g": "kgf/cm2 g",
    "k": "K",
    "-": "",
    "bool": "",
    "0/1": "",
}

AMBIGUOUS = {
    "ton": "Write t for the metric tonne, lb for pounds, or TR for tons of refrigeration",
    "tons": "Write t for the metric tonne, lb for pounds, or TR for tons of refrigeration",
    "mbtu": "Write kBtu for a thousand or MMBtu for a million",
    "mlb": "Write klb for a thousand pounds",
}

PRESSURE_MARKS = re.compile(
    r"(?P<unit>.*?(?:bar|pa|psi|cm2|atm|h2o|hg|torr|бар|па|см2|ст\.?))[ _]?\(?"
    r"(?:(?P<gauge>g|gauge|ü|изб\.?|и)|a|abs|absolute|абс\.?|а)\)?",
    re.IGNORECASE,
)
# How far the pressure lies below the air's.
VACUUM_MARK = re.compile(
    r"(?P<unit>.+?)[ _,]*\(?(?:(?:of )?vac(?:uum)?\.?|(?:(?<=hg)|(?<=psi)|(?<=[ (]))v|"
    r"вак(?:уума?)?\.?|разр(?:ежени[ея])?\.?)\)?",
    re.IGNORECASE,
)
