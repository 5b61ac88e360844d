"""What every output says of each unit, read as a user reads it, and the check that it is one story."""

import csv
import html
import json
import re
import shutil
from dataclasses import dataclass, field
from unittest.mock import patch

import pandas as pd
import yaml
from fastapi.testclient import TestClient

from tests.support.measured import CASES, samples
from tests.support.ordinary import shared_record
from tests.support.record import command
from twin.assessment.present import holds_its_duty
from twin.config.loader import load_plant
from twin.store.store import Store
from twin.web.app import create_app

_SHARE = re.compile(
    r"(?<!limit of )(?<!stop near )\b(\d+)(?: ± \d+)? % of clean|Cleanliness (?:is|was) (\d+) ?%"
)
_EVIDENCE = re.compile(r"passed ([\d.,]+) kW when clean, and (?:passes )?([\d.,]+) kW (?:now|on)")
_COST = re.compile(r"Fouling (?:now costs|cost, on \d+ \w+ \d+):? (under 1|[\d\u202f]+) ?\w* a day")
_CLAIMS_THE_PRESENT = re.compile(r"Fouling now costs|Clean it now|Clean now|kW now")
_VOUCHES = re.compile(r"nothing to clean|No fouling can be measured")
_ROUNDING = 0.0051
_LOSSES = ("fouling", "efficiency_falling", "capacity_loss")
_CLAIMS_A_LOSS = ("Fouled", "Falling", "Quick loss", "Cleaning due", "Below limit", "Near limit")
_SCREENS = ("page", "page's report", "report", "status", "fleet page", "fleet's spreadsheet")
_CLAIMS_NONE = ("No loss", "Above reference")


@dataclass
class Story:
    """The dicts are by the output that says it."""

    figures: dict = field(default_factory=dict)
    verdicts: dict = field(default_factory=dict)  # (label, text)
    plans: dict = field(default_factory=dict)
    costs: dict = field(default_factory=dict)  # a day, rounded as it is shown; None where none is given
    shows_k: dict = field(default_factory=dict)
    alarms: list = field(default_factory=list)  # those that stand
    brief: set = field(default_factory=set)
    has_duty: bool = False

    def quote(self, output, text):
        for found in _SHARE.finditer(text):
            self.figures[output] = int(found[1] or found[2]) / 100

    def verdict(self, output, label, text):
        self.verdicts[output] = (label, text)
        self.quote(f"{output}'s verdict", text)

    def in_brief(self, output, label, text):
        """For an output that has no room for the evidence."""
        self.verdict(output, label, text)
        self.brief.add(output)

    def faults(self):
        return "\n".join([*self._figures(), *self._advice(), *self._evidence(), *self._money(), *self._k()])

    def _money(self):
        known = [cost for cost in self.costs.values() if cost is not None]
        if known and (len(known) < len(self.costs) or max(known) - min(known) > 1 + 0.01 * max(known)):
            yield f"different costs: {self.costs}"
        if known and self.verdicts["API"][0] in _CLAIMS_NONE and not self.plans["API"]["clean_on"]:
            yield f"{self.verdicts['API']}, but it costs {self.costs}"

    def _k(self):
        if self.shows_k["page"] and not all(self.shows_k.values()):
            yield f"only some show k: {self.shows_k}"

    def _figures(self):
        known = [figure for figure in self.figures.values() if figure is not None]
        is_withheld = "too uncertain to give" in self.verdicts["API"][1]  # only files for programs keep it
        if is_withheld and (shown := [name for name in _SCREENS if self.figures.get(name) is not None]):
            yield f"{shown} show a figure that the verdict withholds"
        if known and (
            (len(known) < len(self.figures) and not is_withheld) or max(known) - min(known) > _ROUNDING
        ):
            by_figure = {}
            for output, figure in self.figures.items():
                by_figure.setdefault(figure and round(float(figure), 2), []).append(output)
            yield f"different figures: {by_figure}"

    def _advice(self):
        labels = {output: label for output, (label, _) in self.verdicts.items()}
        if len(set(labels.values())) > 1:
            yield f"different verdicts: {self.verdicts}"
        dates = {
            output: "now" if plan["verdict"] == "due_now" else plan["clean_on"]
            for output, plan in self.plans.items()
        }
        if len(set(dates.values())) > 1:
            yield f"different dates: {dates}"
        standing = {alarm["event"] for alarm in self.alarms}
        for output, plan in self.plans.items():
            said = f"{output} plans {plan['verdict']}, {plan['clean_on']} ({plan['reason']})"
            if labels["API"] in _CLAIMS_NONE and (plan["verdict"] == "due_now" or "cleaning_due" in standing):
                yield f"{self.verdicts['API']} beside {standing}, and {said}"
            if labels["API"] in ("Fouled", "Falling") and plan["verdict"] in ("falling", "not_deposit"):
                yield f"{self.verdicts['API']}, but {said}"
            if labels["API"] in ("Cannot tell", "Learning", "Fouled") and _VOUCHES.search(plan["reason"]):
                yield f"{self.verdicts['API']}, but {said}"
            if (labels["API"] == "Quick loss") != ("quick loss first" in plan["reason"]):
                yield f"{self.verdicts['API']}, and {said}"
        if labels["API"] in _CLAIMS_NONE and standing & set(_LOSSES):
            yield f"{self.verdicts['API']}, while {standing} stand"

    def _evidence(self):
        said = {output: text for output, (_, text) in self.verdicts.items() if output in ("API", "page")}
        said |= {alarm["event"]: alarm["message"] for alarm in self.alarms}
        quoted = {
            output: found.groups() for output, text in said.items() if (found := _EVIDENCE.search(text))
        }
        if len(set(quoted.values())) > 1:
            yield f"different duties: {quoted}"
        claims = {
            output: text
            for output, (label, text) in self.verdicts.items()
            if label in _CLAIMS_A_LOSS and output not in self.brief
        }
        claims |= {alarm["event"]: alarm["message"] for alarm in self.alarms if alarm["event"] in _LOSSES}
        for output, text in claims.items() if self.has_duty and not holds_its_duty(self.plans["API"]) else ():
            duties = _EVIDENCE.search(text)
            then, now = (float(duty.replace(",", "")) for duty in duties.groups()) if duties else (0, 0)
            if not then > now:
                yield f"{output} claims a loss without evidence: {text}"


def just_after(end):
    """The clock, as for a user whose history ends today."""
    return patch("time.time", lambda: float(end) + 1)


def story_of_measured(name, field_data, folder):
    case, path = CASES[name], folder / "plant.yaml"
    plant = yaml.safe_load(case.text(field_data))
    plant["exchangers"] = {case.unit: plant["exchangers"][case.unit]}
    path.write_text(yaml.safe_dump(plant), encoding="utf-8")
    end = samples(name, field_data)[2].time[-1]
    return published(path, case.paths(field_data, folder), end)[case.unit]


def story_of_simulated(source, fouls, folder):
    """`source` is the folder of one of the shared plants."""
    path = shutil.copyfile(source / "plant.yaml", folder / "plant.yaml")
    export = source / f"{'fouling' if fouls else 'healthy'}.csv.gz"
    return published(path, [export], shared_record(source, fouls).time[-1])["X"]


def published(plant_file, files, end):
    """Replays the files into the store. Returns each unit's story."""
    out = plant_file.with_name("out")
    with just_after(end):
        printed = command("replay", plant_file, *files, "--out", out, "--publish", "--jobs", 1)
    stories = stored(plant_file)
    rows = pd.read_csv(out / "results.csv", usecols=lambda name: name in ("exchanger", "cleanliness_trend"))
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))["exchangers"]
    articles = re.findall(r"<article.*?</article>", (out / "report.html").read_text(encoding="utf-8"), re.S)
    for name, story in stories.items():
        unit, trend = summary[name], rows[rows["exchanger"] == name].get("cleanliness_trend", pd.Series())
        story.figures["results"] = trend.dropna().iloc[-1] if trend.notna().any() else None
        story.figures["summary"] = unit["cleanliness"]
        _add_plan(story, "summary", unit["plan"])
        story.verdict("summary", unit["verdict"]["label"], _whole(unit["verdict"]))
        story.quote("replay", next(line for line in printed.splitlines() if line.startswith(f"{name}: ")))
        _add_page(story, "report", next(text for text in articles if f"<h2>{name} " in text))
    return stories


def stored(plant_file):
    """Each unit's story, a moment after the store's last row."""
    plant = load_plant(plant_file)
    with Store.open(plant) as store:
        end = max(latest.time for latest in store.units.latest().values())
    with (
        just_after(end),
        TestClient(create_app(lambda: plant), "http://127.0.0.1:8470") as client,
    ):
        status, plans = (json.loads(command(name, plant_file, "--json")) for name in ("status", "plan"))
        table, stories = command("status", plant_file), {}
        schedule, fleet = client.get("/api/v1/plan").json()["schedule"], client.get("/").text
        sheet = list(csv.DictReader(client.get("/fleet-sheet.csv").content.decode("utf-8-sig").splitlines()))
        for name in plant.exchangers:
            story = stories[name] = Story()
            _add_api(story, client.get(f"/api/v1/exchangers/{name}").json())
            _add_page(story, "page", client.get(f"/exchangers/{name}").text)
            _add_page(story, "page's report", client.get(f"/report/{name}").text)
            _add_plan(story, "plan", plans["exchangers"][name])
            share = re.match(r"\d+", _status_cell(table, name, "Cleanliness"))
            story.in_brief("status", *(_status_cell(table, name, cell) for cell in ("Verdict", "Remarks")))
            verdict = status["exchangers"][name]["verdict"]
            story.verdict("status --json", verdict["label"], _whole(verdict))
            _add_plan(
                story, "site's plan", next(slot["plan"] for slot in schedule if slot["exchanger"] == name)
            )
            _add_fleet(story, fleet, next(row for row in sheet if row["Exchanger"] == name))
            story.figures["status"] = share and int(share[0]) / 100
            if (figure := status["exchangers"][name].get("cleanliness_trend")) is not None:
                story.figures["status --json"] = figure
            for alarm in json.loads(command("alarms", plant_file, name, "--json")):
                if alarm["cleared_at"] is None:
                    story.quote(f"alarms, {alarm['event']}", alarm["message"])
    return stories


def _whole(verdict):
    return f"{verdict['sentence']} {verdict['evidence']}"


def _add_api(story, unit):
    story.figures["API"], story.has_duty = unit["trend"].get("cleanliness_trend"), "duty_w" in unit["trend"]
    story.verdict("API", unit["verdict"]["label"], _whole(unit["verdict"]))
    _add_plan(story, "API", unit["plan"])
    story.alarms = [alarm for alarm in unit["alarms"] if alarm["cleared_at"] is None]
    for alarm in story.alarms:
        story.quote(f"API, {alarm['event']}", alarm["message"])


def _add_plan(story, output, plan):
    story.plans[output], story.costs[output] = plan, plan["cost_per_day"]
    story.quote(f"{output}'s reason", plan["reason"])
    if plan["cleanliness"] is not None:
        story.figures[f"{output}'s plan"] = plan["cleanliness"]


def _add_page(story, output, page):
    label, rest = re.search(r'<p class="verdict \w+"><span[^>]*>(.*?)</span>(.*?)</p>', page, re.S).groups()
    story.verdict(output, label, " ".join(html.unescape(re.sub("<.*?>", "", rest)).split()))
    tile = re.search(r"<dt>Cleanliness[^\n]*?</dt>\s*<dd><b>(\d+)</b>", page)
    story.figures[output] = tile and int(tile[1]) / 100
    story.shows_k[output] = bool(
        re.search(r"<dt>(Coefficient k|Conductance UA)[^\n]*?</dt>\s*<dd><b>\d", page)
    )
    cost = _COST.search(re.sub("<.*?>", " ", page.replace("</dt><dd>", ": ")))
    story.costs[output] = cost and _amount(cost[1])


def _add_fleet(story, page, row):
    """From the unit's row on the fleet page, and in its spreadsheet."""
    cells = next(text for text in page.split("<tr class=") if f">{row['Exchanger']}</a>" in text)
    label, said = re.search(r'class="badge \w+">(.*?)<.*?class="said">(.*?)</p>', cells, re.S).groups()
    story.in_brief("fleet page", label, " ".join(html.unescape(said).split()))
    share, cost = (
        re.search(r'share"[^>]*><b>(\d+)', cells),
        re.search(r'live cost">(under 1|[\d\u202f]+)', cells),
    )
    story.figures["fleet page"], story.costs["fleet page"] = (
        share and int(share[1]) / 100,
        cost and _amount(cost[1]),
    )
    story.in_brief("fleet's spreadsheet", row["Verdict"], row["In words"])
    share, cost = (
        next(row[key] for key in row if key.startswith(start)) for start in ("Cleanliness", "Fouling c")
    )
    story.figures["fleet's spreadsheet"] = int(share) / 100 if share else None
    story.costs["fleet's spreadsheet"] = float(cost) if cost else None


def _amount(text):
    return 0.5 if text == "under 1" else float(text.replace("\u202f", ""))


def claims_of_the_present(plant_file, name):
    """Where the outputs say "now" of a unit whose readings ended long ago."""
    plant = load_plant(plant_file)
    with TestClient(create_app(lambda: plant), "http://127.0.0.1:8470") as client:
        said = {path: client.get(path).text for path in ("/", "/plan", "/plan.ics", "/plan-sheet.csv")}
        # What an alarm said on its day stands beside that day's date.
        for path in (f"/exchangers/{name}", f"/report/{name}"):
            said[path] = re.sub(r'(?s)<table class="episodes.*?</table>', "", client.get(path).text)
    said |= {verb: command(verb, plant_file) for verb in ("status", "plan", "alarms")}
    return {output: found[0] for output, text in said.items() if (found := _CLAIMS_THE_PRESENT.search(text))}


def _status_cell(table, name, heading):
    lines = table.splitlines()
    start = next(line for line in lines if line.startswith("Exchanger")).index(heading)
    return next(line for line in lines if line.startswith(f"{name} "))[start:].split("  ")[0]
