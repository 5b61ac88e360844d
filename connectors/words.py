"""What columns and JSON keys are called, and how names are compared. All sources share these lists."""

import re
import unicodedata
from functools import lru_cache

# Cyrillic letters that are typed for the Latin ones that look the same, as in "ТЕ101".
_LOOKALIKES = str.maketrans("авекмнорстух", "abekmhopctyx")
# Signs that loggers write for a degree: a ring, and the Japanese handakuten in its two widths.
_DEGREE = re.compile("[˚ﾟ゜](?=[CF])")

_UNIT = re.compile(
    r"""(?:°|º|deg\.?\s?|degrees?\s?|град\.?\s?)?[cfkск]|cel|celsius|fahrenheit|kelvin|%|rpm|hz
    |(?:m?bar|psi|[kmh]?pa|atm|бар|[км]?па|атм|ати|kgf?/cm2|кгс?/см2|(?:mm|in|m)\s?(?:h2o|wc|hg))\s?\(?[gad]?\)?
    |[kmg]?w|[км]?вт|(?:us\s?)?gp[mh]|lp[ms]|s?cfm|tph|cm|mm|m|ft|m/s|[oо][cс]
    |[kmg]?wh|[км]?вт[*·⋅.\s]?ч|[kmg]j|[кмг]дж|[kmg]cal|[кмг]кал|[km]*btu|n?m\^?3|н?м3|ft3|gal|kg|кг|lbs?|(?-i:[tтlLл])
    |(?:kg|g|t|k?lbs?|lbm|n?m\^?3|l|gal|ft3|[km]*btu|[kmg]cal|[kmg]j|кг|т|н?м3|л|[кмг]кал|[кмг]дж)/(?:s|sec|min|h|hr|d|с|мин|ч|час|год|хв)
    |cmh|(?:吨|立方米|千克|公斤|升)/(?:小时|时|h)|[千兆]瓦|摄氏度
    """,
    re.IGNORECASE | re.VERBOSE,
)


@lru_cache(maxsize=65536)
def tidy(name: str) -> str:
    """Return the text without stray spaces, invisible marks or typographic forms."""
    plain = unicodedata.normalize("NFKC", _DEGREE.sub("°", name))
    return " ".join(re.sub("[\0\ufeff\u200b-\u200f]", "", plain).split())


@lru_cache(maxsize=65536)
def fold(name: str) -> str:
    """Return a form that is the same for names that differ only in case, spaces or look-alike letters."""
    return tidy(name).casefold().replace(" ", "").translate(_LOOKALIKES)


@lru_cache(maxsize=4096)
def fold_id(value: str) -> str:
    """Return the form in which a device's id is compared with a tag's `where`.

    A spreadsheet drops a serial number's leading zeros, and may give it thousands marks or decimals.
    """
    text = fold(value)
    if re.fullmatch(r"[1-9]\d{0,2}([.,'])\d{3}(\1\d{3})*", text):
        return re.sub(r"\D", "", text)
    return re.sub(r"^0*(\d+)(?:[.,]0*)?$", r"\1", text) if len(text) < 40 else text


def bare(name: str) -> str:
    """Return a name's letters and digits in lower case, so that `time_stamp` equals `TimeStamp`."""
    return re.sub(r"[\W_]", "", tidy(name).casefold())


def words_in(text: str) -> list[str]:
    """Return the words of a text in lower case. `BadCommFailure` and `bad_comm_failure` have three."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(text)).casefold())


def is_unit(text: str) -> bool:
    """Say whether the text looks like a unit of measure. What it means is for `twin.config.units`."""
    return len(text) < 40 and bool(_UNIT.fullmatch(unbracketed(text)))


def unbracketed(text: str) -> str:
    return re.sub(r"^[\[(](.*)[\])]$", r"\1", tidy(text))


class Words:
    """Names with one meaning, in the languages that readings come in. List them as `bare` gives them."""

    def __init__(self, words: str) -> None:
        self._words = set(words.split())

    def name(self, heading: str) -> bool:
        """Say whether the whole heading is one of the words."""
        return bare(heading) in self._words

    def occur_in(self, heading: str) -> bool:
        """Say whether the heading is, or contains, one of the words."""
        return self.name(heading) or not self._words.isdisjoint(words_in(heading))


_DATE = "date datetime timestamp datum fecha data дата zeitstempel horodatage tarih päivä dato 日期 日時"
DATE = Words(_DATE)
TIME = Words(
    f"{_DATE} time timestring ts tstamp xvalue dateandtime epoch unix unixtime utc elapsed clock "
    "seconds zeit uhrzeit tempo tiempo "
    "temps heure hora ora tijd tid czas čas aika idő zaman время час датавремя 时间 時間 시간"
)
# Where each row or item holds one sample, these say of which signal.
TAG = Words(
    "tag tagname tagpath tagindex tagid varname variable name point pointname pointid pipoint "
    "item itemid itemname nodeid address sensor alias propertyalias propertyid path key entityid datapoint "
    "signal parameter channel metric field valuename fqn messstelle "
    "тег имя имятега переменная параметр сигнал"
)
_TYPED = (
    "intvalue floatvalue doublevalue realvalue boolvalue booleanvalue integervalue "
    "valueint valuefloat valuedouble valuebool"
)
TYPED_VALUE = Words(_TYPED)
VALUE = Words(
    "value varvalue val reading pv wert messwert valor valeur valore значение numericvalue tagvalue "
    f"presentvalue {_TYPED}"
)
QUALITY = Words(
    "quality validity valid status statuscode qualitycode opcquality good isgood isvalid questionable "
    "confidence percentgood pctgood dataintegrity dataquality qualityflag qualitydetail "
    "statusflag statusflags "
    "качество достоверность статус qualität gültigkeit qualité calidad"
)
# These may head quality flags, or something else, such as a pump's state or a flow called Q.
MAYBE_QUALITY = Words(
    "flag flags q qc qual qlty sts stat stato estado état state error errors err errorcode fault fehler "
    "reliability störung info infocode ошибка ошибки нс флаг"
)
UNIT = Words(
    "unit units uom engunit engunits unitofmeasurement unitsabbreviation einheit unité unidad единица едизм"
)
_DEVICE = Words(
    "id device dev meter serial sn asset equipment exchanger heatexchanger hx unit station substation site "
    "plant building location host node measurement logger sensor machine installation customer object name "
    "topic slave thing mac imei "
    "gerät zähler anlage seriennummer compteur equipo прибор счетчик счётчик объект устройство узел"
)
_NOT_ONLY_DEVICES = Words("id name unit sensor measurement measurementid hx dev")
_ID_SUFFIX = re.compile(
    r"(?i)(?<=\w)[\W_]*(uu?id|id|identifi(er|cation)|eui|no|nr|num|number|nummer|name|code|serial|sn"
    r"|addr|address)\W*$"
)


def is_identifier(heading: str) -> bool:
    """Say whether a column or key of this name may tell which device a reading is from."""
    return _DEVICE.name(heading) or _DEVICE.name(_ID_SUFFIX.sub("", heading[:80]))


def is_device(heading: str) -> bool:
    """Say whether a column of this name can only name devices, and neither rows, units nor readings."""
    return is_identifier(heading) and not _NOT_ONLY_DEVICES.name(heading)
