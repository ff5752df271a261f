"""Replies written by hand, for the cases that the simulator would never produce."""

import pytest

from harvester.datasets import DATASETS
from harvester.failures import Failure
from harvester.soap.decoder import ReplyDecoder


def envelope(body, header="", version=1):
    return (
        '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" '
        'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
        f'xmlns:h="http://xmlns.energia.org.br/MH/v{version}" '
        f'xmlns:m="http://xmlns.energia.org.br/BM/v{version}" '
        f'xmlns="http://xmlns.energia.org.br/BO/v{version}">'
        f"<s:Header>{header}</s:Header><s:Body>{body}</s:Body></s:Envelope>"
    ).encode()


def hour(label="2024-01-01T00:00:00-03:00", point="P1", kwh="1.5", more=""):
    return (
        f"<m:medida><periodo><fim>{label}</fim></periodo>"
        f"<pontoMedicao><codigo>{point}</codigo></pontoMedicao>"
        f"<status>HCC</status><consumoAtivo>{kwh}</consumoAtivo>{more}</m:medida>"
    )


def measurements(*rows):
    rows = "".join(rows)
    return envelope(
        f"<m:listarMedidaResponse><m:medidas>{rows}</m:medidas></m:listarMedidaResponse>"
    )


def fault(code, message="Erro", element="noDataFoundFault", namespace="FM"):
    return envelope(
        f'<s:Fault xmlns=""><faultcode>Server.{code}</faultcode><faultstring>Falha</faultstring>'
        f'<detail><f:{element} xmlns:f="http://xmlns.energia.org.br/{namespace}">'
        f"<f:errorCode>{code}</f:errorCode><f:message>{message}</f:message>"
        f"<f:transactionId>tx-{code}</f:transactionId></f:{element}></detail></s:Fault>"
    )


def bare_fault(code, text, detail=""):
    """As a gateway writes one."""
    parts = f"<faultcode>{code}</faultcode><faultstring>{text}</faultstring>"
    return envelope(f'<s:Fault xmlns="">{parts}<detail>{detail}</detail></s:Fault>')


def decode(*chunks, dataset="medida_final", **options):
    decoder = ReplyDecoder(DATASETS[dataset], **options)
    for chunk in chunks:
        decoder.feed(chunk)
    return decoder.close()


def failure_of(*chunks, **options):
    with pytest.raises(Failure) as caught:
        decode(*chunks, **options)
    return caught.value


def records(*chunks, **options):
    return [record for block in decode(*chunks, **options).blocks for record in block.records()]


def bytewise(data):
    return [data[index : index + 1] for index in range(len(data))]
