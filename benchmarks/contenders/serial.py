"""The script that most people write: requests, xmltodict and json in a loop."""

import json
import sys
from pathlib import Path

import xmltodict

from benchmarks.contenders.order import MESSAGES, OBJECTS, Order
from benchmarks.contenders.record import record_of
from benchmarks.contenders.replies import replies

_UNPREFIXED = dict.fromkeys(["http://schemas.xmlsoap.org/soap/envelope/", MESSAGES, OBJECTS])


def main(order: Order) -> None:
    for body, path in replies(order):
        document = xmltodict.parse(body, process_namespaces=True, namespaces=_UNPREFIXED)
        rows = document["Envelope"]["Body"]["listarMedidaResponse"]["medidas"]["medida"]
        with path.open("w") as file:
            for row in rows:
                point, hour = row["pontoMedicao"]["codigo"], row["periodo"]["fim"]
                file.write(json.dumps(record_of(order.profile, point, hour, row)) + "\n")


if __name__ == "__main__":
    main(Order.load(Path(sys.argv[1])))
