"""The plant file as plain data, remembering the line of every key."""

import codecs
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.events import CollectionEndEvent, CollectionStartEvent, MappingStartEvent, NodeEvent
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from twin.errors import InputError

Place = tuple[str | int, ...]

_DEEPEST = 20
MOST_BYTES = 8_000_000
_MOST_VALUES = 600_000  # with aliases and templates written out, since these can blow a small file up
_MOST_KEYS = 10_000
_LONGEST_VALUE = 20_000
_SMALL = 100_000  # characters, for which the slow parser is always worth a try
_TOO_LONG = f"a plant file is read up to {MOST_BYTES / 1e6:g} MB. If this is one, use templates or split it"
_TOO_DEEP = f"it is nested too deeply: over {_DEEPEST} levels. Check its brackets and indentation"
_TOO_MANY = (
    f"it repeats itself too often or is too large: over {_MOST_VALUES:,} values, with its aliases and "
    "templates written out. Split it into several plant files"
)
_QUOTED_TEXT = re.compile(r""" ?(?<!\w)(['"])(.*?)\1(?![^ ,])""")
_YAML_SIGN = re.compile(r"[^\w]|<[a-z ]+>")  # such as ] or <block end>
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


class Fault(NamedTuple):
    """Something wrong in the plant file. `place` is the path of keys to it."""

    line: int
    place: Place
    message: str


class TooLargeError(Exception):
    """Says which limit the file is over."""


@dataclass
class Document:
    """A plant file's data, the line of each key, and the faults found so far."""

    data: Any = None
    lines: dict[Place, int] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    values: int = 0  # counted towards the limit on size

    def count(self, length: int = 0) -> None:
        """Count one more value, whose text has this length. Raises TooLargeError at a limit."""
        self.values += 1 + length // 100
        if length > _LONGEST_VALUE:
            raise TooLargeError(
                f"a value is longer than {_LONGEST_VALUE:,} characters. Look for a missing quote"
            )
        if self.values > _MOST_VALUES:
            raise TooLargeError(_TOO_MANY)

    def fault(self, place: Place, message: str) -> None:
        """Note a fault at the line of the nearest key that is in the file."""
        known = next((place[:n] for n in range(len(place), 0, -1) if place[:n] in self.lines), ())
        self.faults.append(Fault(self.lines.get(known, 1), place, message))


def read_text(path: Path) -> str:
    """Return a plant file's text, whether it was saved as UTF-8, UTF-16 or in a Windows code page."""
    try:
        with path.open("rb") as stream:
            raw = stream.read(MOST_BYTES + 1)
    except OSError as error:
        cure = "Check the path, or write a new one with: hxtwin init"
        raise InputError(f"{path}: the plant file cannot be read ({error.strerror}). {cure}") from None
    if len(raw) > MOST_BYTES:
        raise InputError(f"{path}: {_TOO_LONG}.")
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        if wide or b"\0" in raw:
            line = raw[: error.start].count(b"\n") + 1
            raise InputError(f"{path}:{line}: this is not a text file. Name the plant's YAML file") from None
    # Notepad's "ANSI". Cyrillic comes in runs of high bytes; Western text has them singly or in pairs.
    return raw.decode(
        "cp1251" if re.search(rb"[\xc0-\xff]{3}|[\xc0-\xff]/[\xc0-\xff]", raw) else "cp1252", "replace"
    )


def parse_document(text: str) -> Document:
    """Parse YAML into plain data. Bad YAML gives a document with a fault, and raises nothing."""
    document = Document()
    text = text.lstrip("\ufeff").replace("\xa0", " ")
    try:
        root = _compose(text)
        document.data = None if root is None else _plain(root, (), document)
    except TooLargeError as error:
        document.faults = [Fault(1, (), str(error))]
    except (YAMLError, ValueError, OverflowError) as error:  # the last two for escapes such as \UFFFFFFFF
        document.faults = [_syntax_fault(error, text)]
    return document


def _compose(text: str) -> Node | None:
    if len(text) > MOST_BYTES:
        raise TooLargeError(_TOO_LONG)
    try:
        _measure(text, pure=False)
        return YAML(typ="safe").compose(text)
    except YAMLError as error:  # the quick parser refuses a colon inside { }, as in INCOMP::MEG-30%
        if len(text) > _SMALL and "unexpected ':'" not in str(error):
            raise
    _measure(text, pure=True)
    parser = YAML(typ="safe", pure=True)
    parser.composer.warn_double_anchors = False  # the warning prints the line, as of `password: &abc`
    return parser.compose(text)


def _measure(text: str, pure: bool) -> None:
    """Refuse a file that is too deep or too large, before its nodes are built.

    They are built by recursion, and running out of stack in C ends the process.
    """
    room = [math.inf]  # how many more nodes each open section or list may have
    for count, event in enumerate(YAML(typ="safe", pure=pure).parse(text)):
        room[-1] -= isinstance(event, NodeEvent)
        if room[-1] < 0:
            raise TooLargeError(f"a section has over {_MOST_KEYS:,} keys. Split it into several plant files")
        if isinstance(event, CollectionStartEvent):
            room.append(2 * _MOST_KEYS if isinstance(event, MappingStartEvent) else math.inf)
        elif isinstance(event, CollectionEndEvent):
            room.pop()
        if len(room) > _DEEPEST + 1:
            raise TooLargeError(_TOO_DEEP)
        if count > 3 * _MOST_VALUES:
            raise TooLargeError(_TOO_MANY)


def _syntax_fault(error: Exception, text: str) -> Fault:
    if not isinstance(error, MarkedYAMLError):
        cause = str(error).splitlines()[0]
        return Fault(1, (), f"this is not readable YAML ({cause}). Save it as plain UTF-8 text")
    index = error.problem_mark.line if error.problem_mark else 0
    if "\t" in "".join(text.splitlines()[index : index + 1]):
        return Fault(index + 1, (), "YAML allows no tab here. Indent with spaces")
    began = error.context_mark.line + 1 if error.context_mark else index + 1
    where = f" in what starts on line {began}" if began != index + 1 else ""
    cure = "Check the indentation and the brackets, and put quotes round text that holds : , # { } [ or ]"
    problem = error.problem or ""
    if re.search(r"alias|anchor|tag|cannot start", f"{error.context} {problem}"):
        cure = "Put quotes round text that starts with * & ! % @ or `"
    # The parser quotes the text that it stumbled on, and an unquoted password is the likeliest such text.
    problem = _QUOTED_TEXT.sub(lambda found: found[0] if _YAML_SIGN.fullmatch(found[2]) else "", problem)
    return Fault(index + 1, (), f"this is not valid YAML{where} ({problem}). {cure}")


def _plain(node: Node, place: Place, document: Document) -> Any:
    if len(place) > _DEEPEST:
        raise TooLargeError(_TOO_DEEP)
    document.count(len(node.value) if isinstance(node.value, str) else 0)
    if isinstance(node, MappingNode):
        return _mapping(node, place, document)
    if isinstance(node, SequenceNode):
        for index, item in enumerate(node.value):
            document.lines[*place, index] = item.start_mark.line + 1
        return [_plain(item, (*place, index), document) for index, item in enumerate(node.value)]
    return node.value if getattr(node, "style", None) else _scalar(node.value)


def _mapping(node: MappingNode, place: Place, document: Document) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key_node, value_node in node.value:
        key, line = key_node.value, key_node.start_mark.line + 1
        if not isinstance(key, str):
            document.count()
            message = 'has a bracket where a key should be. Put quotes round text such as "{name}"'
            document.faults.append(Fault(line, place, message))
        elif key == "<<":
            for base in value_node.value if isinstance(value_node, SequenceNode) else [value_node]:
                document.count()
                if isinstance(base, MappingNode):
                    for name, value in _plain(base, (*place, "<<"), document).items():
                        merged.setdefault(name, value)
        elif key in own:
            document.count()
            message = f"is a duplicate of the one on line {document.lines[*place, key]}. Rename or remove one"
            document.faults.append(Fault(line, (*place, key), message))
        else:
            if len(key) > 100:
                document.count(len(key))
            document.lines[*place, key] = line
            own[key] = _plain(value_node, (*place, key), document)
    return {**merged, **own}


def _scalar(text: str) -> Any:
    """Read a number only where it prints back the same, so that a column named 007 or 1.10 stays text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"0|-?[1-9]\d{0,17}", text):
        return int(text)
    if re.fullmatch(r"-?\d+\.\d+", text) and repr(float(text)) == text:
        return float(text)
    return text
