"""Checks an edit of a unit's settings, writes it into the plant file, and undoes it."""

import re
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from twin.config.base import suggest
from twin.config.document import parse_document
from twin.config.editing import NULL, Changes, Place, value_at
from twin.config.list_editing import edited_with_lists
from twin.config.loader import parse_plant
from twin.config.plant import Exchanger, Site
from twin.config.saving import changed, expanded, is_read_only, read_for_editing, replace_text
from twin.errors import InputError
from twin.monitor.engine import Engine
from twin.network.monitored import as_monitored
from twin.store.edits import Edit, Reach, drop_latest_edit, keep_edit, read_edits
from twin.web.forms import FormError
from twin.web.settings.fields import CLEAN_PERIOD, GROUPS, HARDWARE, Setting
from twin.web.visit import Visit

READ_ONLY = (
    "The plant file is read-only for the service, so settings cannot be changed here. Let the service's "
    "account write to the file and its folder, or edit the file and run hxtwin reload."
)
_ONE_AT_A_TIME = threading.Lock()  # or the second of two edits would overwrite the first
_REACHES: tuple[Reach, ...] = ("plan", "alarms", "history")  # the widest last


def written_keys(path: Path, name: str) -> dict[str, Any]:
    """Return an exchanger's keys as the file has them now, with those that it inherits."""
    return _keys_of(read_for_editing(path), name)


def save_edit(
    visit: Visit, name: str, settings: Sequence[Setting], typed: Mapping[str, str], person: str, note: str
) -> Edit:
    """Write the typed texts, by key, into the plant file. An empty one goes back to the default."""
    by_key = {setting.key: setting for setting in settings}
    for key in typed.keys() - by_key.keys():
        raise InputError(f"set: '{key}' is not a setting that can be changed here. {suggest(key, by_key)}")
    with _ONE_AT_A_TIME:
        text = _text_to_edit(visit.plant.path)
        keys = _keys_of(text, name)
        wanted = {by_key[key]: " ".join(value.split()) for key, value in typed.items()}
        wanted = {setting: value for setting, value in wanted.items() if value != setting.written_in(keys)}
        if not wanted:
            raise InputError("Nothing was changed, so there is nothing to save.")
        changes = {("exchangers", name, *place): value for place, value in _changes(wanted, keys).items()}
        new_text = changed(text, changes, {})
        _check(new_text, visit.plant.path, name, list(wanted))
        sections = {place[2] for place in changes}
        before, after = (_own_sections(each, name, sections) for each in (text, new_text))
        reach = max((GROUPS[setting.group][0] for setting in wanted), key=_REACHES.index)
        edit = Edit(visit.now, person, _summary(wanted, keys), reach, before, after)
        with visit.store.transaction():  # a file that cannot be written leaves no trace in the journal
            keep_edit(visit.store, name, edit, note)
            _write(visit.plant.path, new_text)
    return edit


def undo_edit(visit: Visit, name: str, person: str, note: str) -> Edit:
    """Put back what the unit's latest edit changed, unless somebody has changed those very keys since."""
    with _ONE_AT_A_TIME:
        if not (edits := read_edits(visit.store, name)):
            raise InputError(f"No setting of {name} has been changed here, so there is nothing to undo.")
        edit, text = edits[-1], _text_to_edit(visit.plant.path)
        present = _own_sections(text, name, {*edit.before, *edit.after})
        ways_back = _differences((), edit.after, edit.before, present)
        new_text = edited_with_lists(
            text, {("exchangers", name, *place): value for place, value in ways_back.items()}, {}
        )
        _check(new_text, visit.plant.path, name, [])
        with visit.store.transaction():
            drop_latest_edit(visit.store, name, visit.now, person, note)
            _write(visit.plant.path, new_text)
    return edit


def _text_to_edit(path: Path) -> str:
    text = read_for_editing(path)
    if is_read_only(path):
        raise InputError(f"{READ_ONLY} Nothing was changed.")
    return text


def _write(path: Path, text: str) -> None:
    try:
        replace_text(path, text)
    except OSError as error:
        raise InputError(
            f"The plant file cannot be written ({error.strerror}). Check its permissions and the free space. "
            "Nothing was changed."
        ) from None


def _keys_of(text: str, name: str) -> dict[str, Any]:
    data = expanded(text) if isinstance(parse_document(text).data, dict) else None
    if not isinstance(keys := value_at(data, ("exchangers", name)), dict):
        raise InputError(
            f"The plant file has a fault, or does not list {name} under exchangers. Run hxtwin check."
        )
    return keys


def _changes(wanted: Mapping[Setting, str], keys: Mapping[str, Any]) -> Changes:
    """Turn the fields into changes of the exchanger's keys. Two groups are more than a key for each field."""

    def typed_in(group: str) -> dict[str, str]:
        return {setting.place[-1]: value for setting, value in wanted.items() if setting.group == group}

    changes: Changes = {
        setting.place: value or None
        for setting, value in wanted.items()
        if setting.group not in (CLEAN_PERIOD, HARDWARE)
    }
    if typed := typed_in(CLEAN_PERIOD):  # dates take the place of a datasheet or the geometry
        dates = {end: typed.get(end, value_at(keys, ("clean", end))) for end in ("start", "end")}
        changes["clean",] = {"from": "history", **{end: day for end, day in dates.items() if day}}
    if change := typed_in(HARDWARE):
        needs = {"at": "Give the day of the change.", "area": "Give the area since then."}
        if missing := {f"changes.{key}": words for key, words in needs.items() if key not in change}:
            raise FormError(missing)
        changes["changes",] = [*(keys.get("changes") or ()), change]
    return changes


def _check(text: str, path: Path, name: str, settings: Sequence[Setting]) -> None:
    """Load the text as the service would. Each fault goes to the field that caused it."""

    def inspect(unit: str, exchanger: Exchanger, site: Site) -> None:
        if unit == name:  # the others are as they were, and a large fleet would take minutes
            Engine(unit, exchanger, site)

    try:
        as_monitored(parse_plant(text, path, inspect))
    except InputError as error:
        own = re.findall(rf"(?m)^.*?:\d+: exchangers > {re.escape(name)} > (.*?): (.*)", str(error))
        sections = {setting.place[0] for setting in settings}
        if not own or any(place.split(" > ")[0] not in sections for place, _ in own):
            raise InputError(
                f"Nothing was changed, because the plant file would have a fault: {error}"
            ) from None
        raise FormError(
            {_nearest(place.split(" > "), settings).key: _for_a_form(words) for place, words in own}
        ) from None


def _for_a_form(fault: str) -> str:
    """The loader states a share's bound as a fraction, but the form asks for per cent."""
    fault = fault.replace("must be less than 1.", "must be less than 100 %.")
    return f"{fault[0].upper()}{fault[1:]}"


def _nearest(place: Sequence[str], settings: Sequence[Setting]) -> Setting:
    """Return the last of the fields whose place has most in common with that of a fault."""
    return max(reversed(settings), key=lambda setting: len(set(setting.place) & set(place)))


def _summary(wanted: Mapping[Setting, str], keys: Mapping[str, Any]) -> str:
    def told(setting: Setting, value: str) -> str:
        label = f"Priority of {setting.label}" if setting.kind == "choice" else setting.label
        old = "" if setting.group == HARDWARE else f"{setting.written_in(keys) or 'not set'} → "
        return f"{label}: {old}{value or 'not set'}."

    return " ".join(told(setting, value) for setting, value in wanted.items())


def _own_sections(text: str, name: str, sections: set[str]) -> dict[str, Any]:
    own = value_at(parse_document(text).data, ("exchangers", name)) or {}
    return {section: keys for section, keys in own.items() if section in sections}


def _differences(place: Place, after: dict[str, Any], before: dict[str, Any], present: Any) -> Changes:
    """Return the changes that lead from `after` back to `before`, if `present` still agrees with `after`."""
    changes: Changes = {}
    for key in {**after, **before}:
        new, old, now = (_entry(keys, key) for keys in (after, before, present))
        if isinstance(new, dict) and (isinstance(old, dict) or (old is None and now != new)):
            changes |= _differences((*place, key), new, old or {}, now)
        elif new != old and now != new:
            raise InputError(
                f"{' > '.join((*place, key))} has been changed in the plant file since. "
                "Nothing was undone. Set the value that you want in its field."
            )
        elif new != old:
            changes[*place, key] = old
    return changes


def _entry(keys: Any, key: str) -> Any:
    """Return a key's value as the editor takes it: None where it is absent, and NULL where it is empty."""
    if not isinstance(keys, dict) or key not in keys:
        return None
    return NULL if keys[key] is None else keys[key]
