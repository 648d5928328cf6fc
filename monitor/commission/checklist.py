"""What is checked by eye and hand."""

from monitor.commission.views import CheckItem
from monitor.design import TapWait

_LOOP = (
    ("check_valves", "Check valves", "Fitted the right way round. The return stays warm while a large tap runs."),
    ("shut_off_valves", "Shut-off valves", "Each riser can be isolated, and every one is fully open again."),
    ("air_venting", "Air venting", "High points and the pump are vented, and nothing gurgles."),
    ("insulation", "Insulation", "Complete and dry, also on valves, bends and the return."),
    ("pump_schedule", "Pump schedule", "The clock is right, and the hours and speed are those of the design."),
)
_EXCHANGER = (
    ("connections", "Connections", "Each pipe is on the port that the data sheet gives it."),
    ("shut_off_valves", "Shut-off valves", "Both sides can be isolated, and every valve is fully open again."),
    ("strainers", "Strainers", "Fitted before both inlets, and cleaned after flushing."),
    ("air_venting", "Air venting", "Both sides are vented."),
    ("leaks", "Leaks and safety valve", "Tight at working pressure, and the safety valve discharges freely."),
    ("control_valve", "Control valve", "It closes fully with no draw, and holds the outlet steady with one."),
    ("insulation", "Insulation", "The jacket and the connections are covered."),
)


def exchanger_checklist() -> tuple[CheckItem, ...]:
    return tuple(CheckItem(*item) for item in _EXCHANGER)


def loop_checklist(tap: TapWait | None, circuit_name: str | None) -> tuple[CheckItem, ...]:
    hint = f"Time how long the farthest tap{f', on {circuit_name},' if circuit_name else ''} takes to run hot."
    if tap:
        hint += f" Without circulation it would take {tap.wait:.0f} s."
    wait = CheckItem("tap_wait", "Wait at the farthest tap", hint, timed=True, design_seconds=tap.wait if tap else None)
    return (*(CheckItem(*item) for item in _LOOP), wait)
