"""Advice for a loop without circuits, where only the total flow can be changed."""

import math

from monitor.commission.advice.rounds import Advice
from monitor.commission.advice.survey import Survey
from monitor.design import LoopDesign
from monitor.site import Display


def advise_whole_loop(design: LoopDesign, survey: Survey, display: Display, tolerance: float) -> Advice:
    """The water's excess over the ambient decays as exp(-UA / flow), and the head goes with the flow squared."""
    excess, target = survey.supply - survey.ambient, float(survey.targets[-1])

    def cooling(temperature: float) -> float:
        return -math.log(min(max((temperature - survey.ambient) / excess, 1e-3), 0.9999))

    returned, lead = float(survey.temperatures[-1]), "The return"
    if math.isnan(returned):
        returned = survey.ambient + excess * math.exp(-cooling(target) * design.mass_flow / survey.flows[-1])
        lead, accuracy = "Going by the flow, the return", 0.0
    else:
        accuracy = math.hypot(survey.supply_accuracy, survey.temperature_accuracies[-1])
    error, flow_ratio = returned - target, cooling(returned) / cooling(target)
    if accuracy > tolerance and abs(error) < tolerance + accuracy:
        return Advice(
            outcome="cannot-tell",
            message=f"The readings are only good to ±{display.text('difference', accuracy)}. "
            "Zero the supply and return sensors against each other, or use a better thermometer.",
        )
    if abs(error) <= tolerance:
        message = f"{lead} is within {display.text('difference', tolerance)} of its target. There is nothing to set."
        return Advice(outcome="balanced", message=message, head_ratio=flow_ratio**2)
    standing = f"{lead} is {display.text('difference', abs(error))} {'above' if error > 0 else 'below'} target"
    if error > 0:
        message = f"The pump is larger than needed. {standing}: about {100 * flow_ratio:.0f} % of the flow would do."
        return Advice(outcome="pump-oversized", message=message, head_ratio=flow_ratio**2)
    message = (
        f"{standing}, which takes about {100 * (flow_ratio - 1):.0f} % more flow. If every valve is open and the "
        "strainer is clean, the pump is the limit: raise its speed, or cut the heat loss."
    )
    return Advice(outcome="pump-limit", message=message, head_ratio=flow_ratio**2)
