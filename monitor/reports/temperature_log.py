"""The temperature log: evidence for a Legionella logbook. docs/methods/temperature-log.md gives the methods."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from monitor.assets.registry import FINDING_TITLES, KINDS
from monitor.checking.overheating import HIGH_TEMPERATURE
from monitor.errors import list_some
from monitor.readings import HOUR, MINUTE, to_datetime
from monitor.reports import document, progress
from monitor.reports.document import Block, Bullets, Document, KeyFigures, Paragraph, Section
from monitor.reports.temperature_log_days import Calendar, Days, daily_log
from monitor.reports.temperature_log_disinfection import Outcome, disinfections, targets
from monitor.reports.temperature_log_sensors import Evidence, Sensor, concerns, sensors_of
from monitor.site import Display, Site
from monitor.text.figures import Cell, Column, KeyFigure, Status, Table, Tone
from monitor.trends.periods import local_days

ENOUGH_COVERAGE = 0.95
MOST_ROWS_IN_PDF = 1600
_MOST_LINES = 6
_LEAST_DAYS_CHARTED = 5
_MET, _BELOW, _BELOW_WHILE_OFF = Status("Met", "ok"), Status("Below", "fault"), Status("Below, pump off")
_INCOMPLETE, _NO_DATA, _NO_LIMIT = Status("Incomplete", "doubt"), Status("No data", "doubt"), Status("No limit")
_TONES: dict[str, Tone] = {"reached": "ok", "missed": "fault", "cannot tell": "doubt"}


def _result(sensor: Sensor, covered: float, length: float, below: float, below_while_off: float) -> Status:
    if not covered:
        return _NO_DATA
    if sensor.limit is None:
        return _NO_LIMIT
    if below > below_while_off:
        return _BELOW
    if covered < ENOUGH_COVERAGE * length:
        return _INCOMPLETE
    return _BELOW_WHILE_OFF if below else _MET


def _source(site: Site, key: str, value: float) -> str:
    figures = site.profile.figures if site.profile else {}
    for name in (key, "min_return_temperature") if key == "min_temperature" else (key,):
        if name in figures and figures[name].value == value:
            return figures[name].source
    written = any(getattr(limits, key) == value for limits in (site.limits, *(asset.limits for asset in site.assets)))
    return "The site file" if written else "Loopwatch's default"


class _Log:
    def __init__(self, evidence: Evidence, start: int, end: int) -> None:
        self.evidence, self.site, self.start, self.end = evidence, evidence.site, start, end
        self.show = Display(self.site.units)
        self.degrees = self.show.label("temperature")
        self.calendar = Calendar(*local_days(start, end, self.site.zone))
        self.log, sensors = [], sensors_of(self.site)
        for done, sensor in enumerate(sensors):
            progress.note_gathering("sensor", done, len(sensors))
            self.log.append((sensor, daily_log(evidence, sensor, self.calendar)))
        self.limited = [(sensor, days) for sensor, days in self.log if sensor.limit is not None]
        self.outcomes = disinfections(evidence, self.log, self.calendar)
        self.too_hot = [
            finding
            for finding in sorted(evidence.findings, key=lambda finding: finding.start)
            if finding.code == HIGH_TEMPERATURE.code and finding.start < end and (finding.end or end) > start
        ]
        self.titles = {asset.id: asset.title for asset in self.site.assets}

    def shown(self, temperature: float | None) -> float | None:
        known = temperature is not None and np.isfinite(temperature)
        return self.show.value("temperature", temperature) if known else None

    def results(self, sensor: Sensor, days: Days) -> list[Status]:
        figures = zip(days.covered, self.calendar.lengths, days.below, days.below_while_off, strict=True)
        return [_result(sensor, *day) for day in figures]

    def figure_columns(self) -> list[Column]:
        temperatures = [Column(name, self.degrees, 1) for name in ("Limit", "Minimum", "Mean", "Maximum")]
        hours = [Column("Below limit", "h", 2), Column("With pump off", "h", 2)]
        return [*temperatures, *hours, Column("Coverage", "%", 1)]

    def figures(self, sensor: Sensor, days: Days, which: slice) -> list[Cell]:
        """Over some of the days, in the order of `figure_columns`."""
        covered, length = float(days.covered[which].sum()), float(self.calendar.lengths[which].sum())
        if not covered:
            return [self.shown(sensor.limit), None, None, None, None, None, 0.0]
        mean = float(np.nansum(days.mean[which] * days.covered[which])) / covered
        lowest, highest = float(np.nanmin(days.minimum[which])), float(np.nanmax(days.maximum[which]))
        temperatures = [self.shown(each) for each in (sensor.limit, lowest, mean, highest)]
        below = [float(np.nansum(time[which])) / HOUR for time in (days.below, days.below_while_off)]
        return [
            *temperatures,
            *(hours if sensor.limit is not None else None for hours in below),
            100 * covered / length,
        ]

    def summary(self) -> Iterator[Block]:
        results = [Counter(self.results(sensor, days)) for sensor, days in self.limited]
        cold = [sensor.point.id for (sensor, _), seen in zip(self.limited, results, strict=True) if seen[_BELOW]]
        gaps = sum(1 for seen in results if seen[_NO_DATA] or seen[_INCOMPLETE])
        covered = sum(float(days.covered.sum()) for _, days in self.log) / (self.end - self.start) / len(self.log)
        if cold:
            named = list_some(cold, 8)
            yield Paragraph(f"Water was below its limit at: {named}.", "callout", "fault")
        elif not results:
            yield Paragraph("No sensor here has a temperature limit, so nothing is judged.", "callout")
        elif gaps:
            text = "No usable reading was below its limit while the pump should run, but readings are missing."
            yield Paragraph(f"{text} Nothing is known of that time.", "callout", "doubt")
        else:
            yield Paragraph("No sensor read below its limit while the pump should run.", "callout", "ok")
        if self.too_hot:
            named = list_some(list(dict.fromkeys(self.titles[finding.asset] for finding in self.too_hot)), 8)
            yield Paragraph(f"Water was hot enough to scald at: {named}.", "callout", "fault")
        runs = {(outcome.start, outcome.sensor.system) for outcome in self.outcomes}
        for result, words in (("missed", "missed"), ("cannot tell", "not proven")):
            if failed := {(each.start, each.sensor.system) for each in self.outcomes if each.result == result}:
                text = f"Disinfection was {words} at one sensor or more in {len(failed)} of {len(runs)} runs."
                yield Paragraph(text, "callout", _TONES[result])
        yield KeyFigures([
            KeyFigure("Sensors below their limit", len(cold), note=f"of {len(results)} with a limit"),
            KeyFigure("Data coverage", 100 * covered, "%", 1),
            KeyFigure("Disinfection runs", len(runs)),
        ])  # fmt: skip
        rows = []
        for sensor, days in self.log:
            seen = Counter(self.results(sensor, days))
            verdict = next((each for each in (_BELOW, _NO_LIMIT) if seen[each]), None)
            if verdict is None and (seen[_NO_DATA] or seen[_INCOMPLETE]):
                verdict = _INCOMPLETE if days.covered.any() else _NO_DATA
            verdict = verdict or (_BELOW_WHILE_OFF if seen[_BELOW_WHILE_OFF] else _MET)
            rows.append([sensor.point.id, sensor.place, *self.figures(sensor, days, slice(None)), verdict])
        yield Table("Sensors", [Column("Sensor"), Column("Place"), *self.figure_columns(), Column("Result")], rows)

    def maxima(self) -> Iterator[Block]:
        rows: list[list[Cell]] = [
            [
                sensor.point.id, sensor.place, self.shown(sensor.maximum), self.shown(np.fmax.reduce(days.maximum)),
                float(np.nansum(days.above)) / HOUR if days.covered.any() else None,
                int((days.above > 0).sum()) if days.covered.any() else None,
            ]
            for sensor, days in self.log
            if sensor.maximum is not None
        ]  # fmt: skip
        if rows:
            temperatures = [Column(name, self.degrees, 1) for name in ("Upper limit", "Maximum")]
            columns = [
                Column("Sensor"),
                Column("Place"),
                *temperatures,
                Column("Above limit", "h", 2),
                Column("On days"),
            ]
            note = (
                "The site's maximum, or a mixing valve's set point and tolerance. Planned heat-ups count in the hours."
            )
            yield Table("Upper limits", columns, rows, note)
        if self.too_hot:
            spells: list[list[Cell]] = [
                [
                    self.titles[each.asset],
                    to_datetime(each.start),
                    "Still open" if each.end is None else to_datetime(each.end),
                    each.message,
                ]
                for each in self.too_hot
            ]
            yield Table("Water too hot", [Column(name) for name in ("Asset", "From", "To", "What was seen")], spells)

    def charts(self) -> Iterator[Block]:
        dates = self.calendar.dates
        if len(dates) < _LEAST_DAYS_CHARTED or not any(days.covered.any() for _, days in self.limited):
            return
        names = [sensor.point.id for sensor, _ in self.limited]
        hours = [(days.below / HOUR).tolist() for _, days in self.limited]
        note = "Planned pump-off time is included. A hatched day has no usable reading."
        if any((days.below != 0).any() for _, days in self.limited):
            most = max(float(np.nan_to_num(days.below).max()) for _, days in self.limited) / HOUR
            yield document.HeatMap("Time below the limit", "h", dates, names, hours, 0, max(most, 1.0), note)
        for system in dict.fromkeys(sensor.group for sensor, _ in self.limited):
            members = [each for each in self.limited if each[0].group == system and each[1].covered.any()]
            coldest = sorted(members, key=lambda each: float(np.nanmean(each[1].minimum)))[:_MOST_LINES]
            lines = [
                document.Line(sensor.point.id, dates, list(map(self.shown, days.minimum.tolist())))
                for sensor, days in coldest
            ]
            limits = {self.show.value("temperature", sensor.limit or 0.0) for sensor, _ in coldest}
            note = f"The {_MOST_LINES} coldest of {len(members)} sensors." if len(members) > _MOST_LINES else ""
            if lines:
                marks = [document.Limit("Limit", value) for value in sorted(limits)]
                yield document.LineChart(f"Daily minimum: {self.titles[system]}", self.degrees, lines, marks, note=note)

    def disinfection(self) -> Table:
        def row(outcome: Outcome) -> list[Cell]:
            wanted, seconds = outcome.target
            return [
                to_datetime(outcome.start), outcome.sensor.point.id, self.shown(wanted), seconds / 60,
                self.shown(outcome.peak), None if outcome.proven is None else outcome.proven / MINUTE,
                Status(outcome.result.capitalize(), _TONES[outcome.result]), outcome.reason,
            ]  # fmt: skip

        columns = [
            Column("Run began"), Column("Sensor"), Column("Target", self.degrees, 1), Column("For", "min"),
            Column("Peak", self.degrees, 1), Column("Shown at target", "min", 1), Column("Result"), Column("Why"),
        ]  # fmt: skip
        rows = [row(outcome) for outcome in self.outcomes]
        empty = "The readings show no disinfection run. If one was due, it was missed or not recorded."
        return Table("Disinfection runs", columns, rows, empty=empty, in_pdf=len(rows) <= MOST_ROWS_IN_PDF)

    def disinfection_totals(self) -> Table:
        counts = Counter((outcome.sensor.point.id, outcome.result) for outcome in self.outcomes)
        names = dict.fromkeys(name for name, _ in counts)
        rows: list[list[Cell]] = [[name, *(counts[name, result] for result in _TONES)] for name in names]  # type: ignore[index]
        note = "The runs are too many to print. The XLSX and CSV reports list each."
        return Table("Runs by sensor", [Column("Sensor"), *(Column(each.capitalize()) for each in _TONES)], rows, note)

    def faults(self) -> Table:
        rows: list[list[Cell]] = [
            [
                sensor.point.id,
                FINDING_TITLES.get(finding.code, finding.code),
                to_datetime(finding.start),
                "Still open" if finding.end is None else to_datetime(finding.end),
                finding.message,
            ]
            for sensor, _ in self.log
            for finding in sorted(self.evidence.findings, key=lambda finding: finding.start)
            if finding.start < self.end and (finding.end or self.end) > self.start
            if concerns(finding, sensor, self.site)
        ]
        columns = [Column(name) for name in ("Sensor", "Fault", "From", "To", "What was seen")]
        return Table("Sensors reported faulty", columns, rows, empty="No sensor was reported faulty in this period.")

    def daily(self) -> Iterator[Block]:
        dates, lengths = self.calendar.dates, self.calendar.lengths.tolist()
        rows = [
            [sensor.point.id, day, lengths[at] / HOUR, *self.figures(sensor, days, slice(at, at + 1)), result]
            for sensor, days in self.log
            for at, (day, result) in enumerate(zip(dates, self.results(sensor, days), strict=True))
        ]
        printed = len(rows) <= MOST_ROWS_IN_PDF
        columns = [Column("Sensor"), Column("Date"), Column("Length", "h", 1), *self.figure_columns(), Column("Result")]
        yield Table("Daily log", columns, rows, in_pdf=printed)
        if not printed:
            months = [list(same) for _, same in groupby(range(len(dates)), key=lambda at: dates[at].replace(day=1))]
            monthly = [
                [
                    sensor.point.id,
                    f"{dates[month[0]]:%Y-%m}",
                    *self.figures(sensor, days, slice(month[0], month[-1] + 1)),
                ]
                for sensor, days in self.log
                for month in months
            ]
            yield Paragraph("The days are too many to print. The XLSX and CSV reports list each.", "note")
            yield Table("Monthly log", [Column("Sensor"), Column("Month"), *self.figure_columns()], monthly)

    def rules(self) -> Iterator[Block]:
        rules: dict[tuple[str, str, str], list[str]] = {}
        for sensor, _ in self.log:
            applying = []
            if sensor.limit is not None:
                name = "Heater temperature" if sensor.rule == "heater_temperature" else "Minimum temperature"
                value = self.show.text("temperature", sensor.limit)
                applying.append((name, value, _source(self.site, sensor.rule, sensor.limit)))
            if sensor.system:
                pairs = targets(self.site, sensor.asset)
                sources = zip(("disinfection_temperature", "disinfection_time"), pairs[0], strict=True)
                source = "; ".join(dict.fromkeys(_source(self.site, *each) for each in sources))
                if self.site.profile and (own := self.site.profile.heat_ups) and own.pairs == pairs:
                    source = own.source
                value = " or ".join(
                    f"{self.show.text('temperature', hot)} for {held / 60:g} min" for hot, held in pairs
                )
                applying.append(("Disinfection", value, source))
            for rule in applying:
                rules.setdefault(rule, []).append(sensor.group)
        rows = [[*rule, ", ".join(dict.fromkeys(systems))] for rule, systems in rules.items()]
        columns = [Column(name) for name in ("Rule", "Value", "Source", "Applies in")]
        yield Table("Limits", columns, rows, empty="No limit applies to these sensors.")
        stops: list[list[Cell]] = [
            [system, ", ".join(f"{a // 60:02}:{a % 60:02}–{b // 60:02}:{b % 60:02}" for a, b in hours), total / HOUR]
            for system, (hours, total) in {
                sensor.group: (sensor.off_hours, float(days.planned_off.sum()))
                for sensor, days in self.log
                if sensor.off_hours
            }.items()
        ]
        if stops:
            yield Table("Planned pump-off time", [Column("Loop"), Column("Daily"), Column("In all", "h", 1)], stops)
        unlimited = ["air", *(sensors for kind in KINDS.values() for sensors in kind.view.without_limit)]
        yield Bullets([
            "This log is evidence, not certification. The edition of the rule in force governs.",
            f"Days run from midnight to midnight in {self.site.timezone}, so one may have 23 or 25 hours. A reading "
            "stands until the next, for its hold time at most, and ends where its source reports no data. The mean is "
            "weighted by time.",
            "Offsets and zeroings are applied. No allowance is made for a sensor's accuracy.",
            "Gaps, impossible readings, lone bad samples and the time a sensor was stuck or swapped lower the "
            f"coverage. They never count as zero or as a pass: “Met” needs {ENOUGH_COVERAGE * 100:.0f} % of the day.",
            "“Below limit” is all such time. The part within the pump's planned off hours is shown beside it, and "
            "does not alone fail a day. Warming up afterwards, and stops by an aquastat or demand control, do.",
            f"No limit applies to: {'; '.join(unlimited)}.",
            "A disinfection is reached where successive readings at or above the target span the time required, "
            "and rise or fall as water can.",
        ])  # fmt: skip


def temperature_log(evidence: Evidence, start: int, end: int, now: int) -> Document:
    """The site must have a temperature point."""
    log, site = _Log(evidence, start, end), evidence.site
    runs = log.disinfection()
    sections = [
        Section("Summary", [*log.summary(), *log.maxima(), *log.charts()]),
        Section("Disinfection", [runs] if runs.in_pdf else [log.disinfection_totals(), runs]),
        Section("Sensor faults", [log.faults()]),
        Section("Limits and method", list(log.rules())),
        Section("Day by day", list(log.daily()), new_page=True),
    ]
    period = (to_datetime(start), to_datetime(end))
    subtitle = "Evidence for a Legionella logbook"
    return Document(
        "Temperature log", site.name, sections, to_datetime(now), site.timezone, site.units, period, subtitle
    )
