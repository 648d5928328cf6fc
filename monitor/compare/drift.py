"""`drift`: worse than at sign-off. The same sensors' bias cancels, so it shows long before the limit does."""

from collections.abc import Callable

import numpy as np

from monitor.compare import windows
from monitor.compare.estimate import Estimate
from monitor.compare.grid import STEPS_PER_SLOT, at_slot_ends, slot_ends, steps
from monitor.compare.stretch import Stretch
from monitor.compare.tracking import Detail, Evidence
from monitor.design import ExchangerDesign, LoopDesign
from monitor.readings import Floats, Mask
from monitor.records import Baseline
from monitor.results import Verdict

_LEAST_CHANGE = 0.03
"""Beyond the uncertainty. A test made every half hour for years must not fire on its own scatter."""
_PERSISTENCE = steps(hours=6)


def baseline_of(verdict: Verdict, design: LoopDesign | ExchangerDesign, time: int) -> Baseline:
    """From the figures of the last day before `time`."""
    loss, scatter, flow = (verdict.latest.get(key) for key in ("loss_pct", "loss_pct_scatter", "present_flow_l_h"))
    share = None if loss is None else 1 + loss / 100 * (1 if isinstance(design, LoopDesign) else -1)
    flow = None if flow is None else flow / 3.6e6
    if share is None or scatter is None or share <= 0:
        return Baseline(time, verdict.id, None, None, flow)
    return Baseline(time, verdict.id, design.ua * share, scatter / 100 / share, flow)


def judge_drift(
    stretch: Stretch,
    asset: str,
    loss: Estimate,
    as_loss: Callable[[Floats], Floats],
    *,
    changed_conditions: Floats | float,
    beyond_limit: Mask,
    held_back: Mask,
    describe: Callable[[str, int, float], Detail],
) -> None:
    """`as_loss` turns a UA into a loss. `changed_conditions` is the standard error of the bias that does not cancel."""
    ua, scatter = (slot_ends(stretch.signed_off(asset, name)) for name in ("ua", "scatter"))
    before = as_loss(ua)
    change = loss.value - before
    doubt = np.sqrt(loss.scatter**2 + (as_loss(ua * (1 + scatter)) - before) ** 2 + (2 * changed_conditions) ** 2)
    fresh = np.isfinite(loss.instant)
    shown = at_slot_ends(fresh & (change - doubt > _LEAST_CHANGE))
    lasted = windows.count(shown, 2 * _PERSISTENCE) >= _PERSISTENCE // STEPS_PER_SLOT

    def described(step: int) -> Detail:
        slot = step // STEPS_PER_SLOT
        message = (
            f"Its loss was {before[slot] * 100:z.0f} % at sign-off and is now {loss.value[slot] * 100:z.0f} %: "
            f"{change[slot] * 100:.0f} ± {doubt[slot] * 100:.0f} points worse, by the same sensors."
        )
        return describe(message, slot, float(change[slot]))

    evidence = Evidence(
        "drift",
        opens=shown & lasted & ~(beyond_limit | held_back),
        # Beyond the limit it has a finding of its own.
        closes=beyond_limit | at_slot_ends(fresh & (loss.hours >= 4) & ~(change > doubt / 2)),
        signs=at_slot_ends(loss.instant - before > doubt),
        describe=described,
        score=np.repeat(change - doubt, STEPS_PER_SLOT),
    )
    stretch.track(asset, evidence)
