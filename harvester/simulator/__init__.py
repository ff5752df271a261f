"""A stand-in for CCEE's platform, on loopback.

It shares no wire code with the rest of the package, so that it can catch the client's mistakes.
"""

from harvester.simulator.faults import FAULT_KINDS, PASSING_FAULT_KINDS
from harvester.simulator.market import Market
from harvester.simulator.seen import Seen
from harvester.simulator.server import Simulator
from harvester.simulator.settings import Settings

__all__ = ["FAULT_KINDS", "PASSING_FAULT_KINDS", "Market", "Seen", "Settings", "Simulator"]
