"""A link is called on for more power, in one stage or several."""

from math import inf

from ....scenarios.schema.converters import Link
from ....scenarios.schema.events import EventStep
from ..actions import OrderEmergencyPower
from ..timeline import Timeline


def call_emergency_power(timeline: Timeline, step: EventStep) -> None:
    link = timeline.case.element(step.element)
    assert isinstance(link, Link)
    orders = [action for action in timeline.actions if isinstance(action, OrderEmergencyPower)]
    left_mw = link.emergency_mw - sum(order.mw for order in orders if order.link == link.name)
    timeline.actions.append(OrderEmergencyPower(link.name, step.at_s, min(step.mw or inf, left_mw)))


STEPS = {"emergency_power": call_emergency_power}
