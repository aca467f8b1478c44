"""The shipped set-ups, as far as they can be checked without a container engine or a queue."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("file", ["cluster/kubernetes.yaml", "jobs/schedules/cronjob.yaml"])
def test_kubernetes_manifests_fit_their_schemas_and_use_tls(file):
    import kubernetes_validate

    text = (ROOT / file).read_text()
    for manifest in yaml.safe_load_all(text):
        kubernetes_validate.validate(manifest, "1.33", strict=True)
    assert text.count("image:") == text.count("--tls-key")
    assert not any(word in text for word in ("tcp://", "NodePort", "LoadBalancer"))


def test_the_compose_file_fits_its_schema_and_publishes_no_port():
    file = ROOT / "cluster" / "compose.yaml"
    subprocess.run(
        [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", file], check=True
    )
    for service in yaml.safe_load(file.read_text())["services"].values():
        assert "ports" not in service
        assert "--tls-key" in service.get("command", service.get("entrypoint"))
