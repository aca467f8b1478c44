"""The shipped set-ups, as far as they can be checked without a container engine or a queue."""

import shutil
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


def test_workers_in_a_container_are_told_their_memory():
    assert "--memory-limit=2GiB" in (ROOT / "cluster" / "kubernetes.yaml").read_text()
    assert "--memory-limit 2GiB" in (ROOT / "cluster" / "compose.yaml").read_text()


@pytest.mark.parametrize("script", ["make-certificates", "slurm.sbatch"])
def test_a_failure_of_openssl_is_shown_and_leaves_no_key(tmp_path, script):
    (tmp_path / "cluster").symlink_to(ROOT / "cluster")
    (fake := tmp_path / "openssl").write_text(
        f'#!/bin/sh\n[ "$2" = -x509 ] && exec {shutil.which("openssl")} "$@"\necho no such option >&2; exit 1'
    )
    fake.chmod(0o755)
    env = {"PATH": f"{tmp_path}:/usr/bin:/bin"}
    done = subprocess.run(
        ["bash", f"cluster/{script}", "tls"], cwd=tmp_path, env=env, capture_output=True, text=True, check=False
    )
    assert (done.returncode, "no such option" in done.stderr) == (1, True)
    assert not list(tmp_path.glob("*/**/*.pem"))
    assert not list(tmp_path.glob(".wismc-*"))


@pytest.mark.parametrize(("env", "host"), [({}, "127.0.0.2"), ({"WISMC_SCHEDULER_HOST": "127.0.0.3"}, "127.0.0.3")])
def test_the_scheduler_listens_on_its_nodes_address_and_not_its_name(tmp_path, env, host):
    (tmp_path / "cluster").mkdir()
    stand_ins = {
        "cluster/make-certificates": "",
        "scontrol": 'echo "NodeName=$3 Arch=x86_64"; echo "   NodeAddr=127.0.0.2 NodeHostName=other Version=22.05"',
        "dask": 'echo "\\"tls://$5:8786\\"" > "$9"',  # the values of --host and --scheduler-file
        "srun": "",
        "wismc": 'echo "$@"',
    }
    for name, script in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    env = env | {"PATH": f"{tmp_path}:/usr/bin:/bin", "SLURMD_NODENAME": "alias-01"}
    said = subprocess.check_output(["bash", ROOT / "cluster" / "slurm.sbatch"], cwd=tmp_path, env=env, text=True)
    assert f"--scheduler tls://{host}:8786 " in said
