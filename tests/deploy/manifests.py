"""What is in deploy/, read as its own tools read it. None of them needs a network or a cluster."""

import json
import os
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import helm_python
import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
BIN = Path(sys.executable).parent
OVERLAYS = ["development", "production"]
CHART = DEPLOY / "helm"
# With these, the chart names what the base does.
CHART_VALUES = {
    "image": {"repository": "grantree", "tag": "1"},
    "adminKey": {"existingSecret": "grantree"},
    "databaseUrl": {"existingSecret": "grantree-db-app"},
}


def charted(values):
    with helm_python.Chart.load(CHART) as chart:
        chart.validate_schema(values)
        files = chart.render(values, name="grantree", namespace="ns")
    return "---\n".join(text.strip() + "\n" for text in files.values() if text.strip())


def tool(name, *args, **options):
    variables = os.environ | {"KUBECONFIG": os.devnull}
    return subprocess.run(
        [BIN / name, *args], env=variables, capture_output=True, text=True, timeout=120, **options
    )


@cache
def rendered(folder):
    if folder == "helm":
        return charted(CHART_VALUES)
    result = tool("kubectl", "kustomize", DEPLOY / "kubernetes" / folder)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def objects(folder, kind):
    return [each for each in yaml.safe_load_all(rendered(folder)) if each["kind"] == kind]


def spec(folder, kind, name="grantree"):
    [found] = [each for each in objects(folder, kind) if each["metadata"]["name"] == name]
    return found["spec"]


def pod(folder):
    return spec(folder, "Deployment")["template"]["spec"]


def compose_services():
    return yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def instruction(word):
    """What follows the Dockerfile's last instruction of this kind."""
    text = (DEPLOY / "Dockerfile").read_text().replace("\\\n", " ")
    return re.findall(rf"^{word} (.*)", text, re.MULTILINE)[-1]


def command(word):
    return json.loads(instruction(word).rpartition("CMD ")[2])
