"""CCEE's XML namespaces. Prefixes vary by service and by year, so nothing depends on them."""

SOAP = "http://schemas.xmlsoap.org/soap/envelope/"
SECURITY = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"


def header(version: int) -> str:
    return f"http://xmlns.energia.org.br/MH/v{version}"


def messages(version: int) -> str:
    return f"http://xmlns.energia.org.br/BM/v{version}"


def objects(version: int) -> str:
    return f"http://xmlns.energia.org.br/BO/v{version}"


def tag(namespace: str, name: str) -> str:
    return f"{{{namespace}}}{name}"


def local_name(qualified: object) -> str:
    return str(qualified).rpartition("}")[2]
