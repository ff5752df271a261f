"""The benchmarks' figures count only because the contenders' outputs are compared."""

import json

import pytest

from benchmarks.rig.checks import CheckFailed, record_digests, require_same

FIRST, SECOND = (
    {"ponto_medicao_codigo": "P1", "periodo_fim": f"2024-01-01T0{hour}:00:00", "consumo_ativo": 1.5}
    for hour in (0, 1)
)


def compare(folder, found):
    digests = []
    for name, records in {"expected": [FIRST, SECOND], "found": found}.items():
        (folder / name).mkdir()
        lines = "".join(f"{json.dumps(record)}\n" for record in records)
        (folder / name / f"{name}.ndjson").write_text(lines)
        digests.append(record_digests(folder / name))
    require_same("Months", *digests)


def test_the_order_of_records_and_fields_does_not_matter(tmp_path):
    compare(tmp_path, [SECOND, dict(reversed(FIRST.items()))])


@pytest.mark.parametrize(
    "found",
    [[FIRST, SECOND | {"consumo_ativo": 1.6}], [FIRST], [FIRST, SECOND, SECOND], []],
    ids=["wrong value", "missing", "doubled", "empty"],
)
def test_a_disagreement_names_the_point_and_month(tmp_path, found):
    with pytest.raises(CheckFailed, match="P1 2024-01"):
        compare(tmp_path, found)
