"""Which readings a measurement request may see."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from harvester.simulator import clock
from harvester.simulator.curves import Curve, Reading
from harvester.simulator.faults import NO_DATA, Refusal
from harvester.simulator.market import CONNECTING, METERING
from harvester.simulator.services.operation import Call


@dataclass(frozen=True, slots=True)
class Metering:
    """A point's curve, and the hours for which the platform has it."""

    curve: Curve
    has_gross: bool
    lifetime: range
    absent: Sequence[range]

    def months(self, hours: range) -> list[range]:
        return list(clock.months_touching(clock.overlap(hours, self.lifetime)))

    def readings(self, month: range, hours: range) -> Iterator[tuple[int, Reading]]:
        """The month's hours that are among `hours`, each with its net reading."""
        wanted = clock.overlap(clock.overlap(hours, self.lifetime), month)
        readings = self.curve.readings(month)[wanted.start - month.start :]
        pairs = zip(wanted, readings, strict=False)
        if not self.absent:
            return pairs
        return (pair for pair in pairs if not any(pair[0] in hole for hole in self.absent))


def point_metering(call: Call, code: str) -> Metering:
    settings, point = call.settings, call.market.point_by_code.get(code)
    if not settings.any_point:
        held = point.relations_of(call.request.profile) if point else set()
        claimed = call.request.text("relacionamentoAgentePonto")
        if not held & {CONNECTING, METERING} or (claimed and f"AGENTE_{claimed}" not in held):
            raise Refusal(NO_DATA)
    return metering_of(call, code, settings.revision)


def metering_of(call: Call, code: str, revision: int) -> Metering:
    settings, point = call.settings, call.market.point_by_code.get(code)
    first_hour = max(0, clock.hour_from(settings.begins.get(code, clock.EPOCH)))
    source = point.source if point else "load"
    return Metering(
        curve=Curve(code, source, settings.seed, revision, code in settings.flawless),
        has_gross=code in settings.two_subtypes,
        lifetime=range(first_hour, clock.hour_containing(settings.current_time())),
        absent=[
            range(clock.hour_from(start), clock.hour_from(end))
            for start, end in settings.absent.get(code, ())
        ],
    )


def meter_metering(call: Call, meter: str) -> Metering:
    if not meter.endswith(("P", "R")):
        raise Refusal(NO_DATA)
    return point_metering(call, meter[:-1])
