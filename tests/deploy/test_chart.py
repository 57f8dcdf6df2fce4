"""The Helm chart, through Helm's own library. Its pod is started in test_starting.py."""

import json
import re
from base64 import b64decode

import helm_python
import pytest
import yaml

from grantree.api.gateways.file import read_gateways
from grantree.cli.serving import serve
from tests.deploy.manifests import CHART, CHART_VALUES, ROOT, charted, pod, rendered, spec
from tests.deploy.test_manifests import OLDEST_KUBERNETES, complaints

ODD = "a: 'b' \"c\" #{{ d }}\n"
GATEWAYS = ROOT / "deploy" / "gateways" / "gateways.yaml"
EVERYTHING = CHART_VALUES | {
    "gateways": yaml.safe_load(GATEWAYS.read_text()),
    "image": {"repository": "team/grantree", "tag": "1", "pullSecrets": ["pull"]},
    "adminKey": {"value": ODD},
    "flags": {"max-results": 1_000_000, "decision-log": True, "wildcard": "*"},
    "autoscaling": {"enabled": False, "minReplicas": 3},
    "ingress": {"enabled": True, "host": "example.com", "className": "x", "tlsSecret": "tls"},
    "serviceMonitor": {"enabled": True, "existingSecret": "metrics", "labels": {"team": "a"}},
    "alerts": {"enabled": True},
    "volumes": [{"name": "ca", "configMap": {"name": "ca"}}],
    "volumeMounts": [{"name": "ca", "mountPath": "/ca"}],
    "nodeSelector": {"pool": "a"},
    "tolerations": [{"key": "a", "operator": "Exists"}],
}


def by_kind(values):
    return {each["kind"]: each for each in yaml.safe_load_all(charted(values)) if each}


@pytest.mark.parametrize("values", [CHART_VALUES, EVERYTHING], ids=["least", "everything"])
def test_it_passes_lint_and_renders_valid_objects(values):
    report = helm_python.lint(CHART, values, strict=True, kube_version=f"v{OLDEST_KUBERNETES}.0")
    assert not report["errors"]
    # The schemas of the others come with the Prometheus Operator.
    built_in = [each for each in by_kind(values).values() if "coreos" not in each["apiVersion"]]
    assert complaints(yaml.safe_dump_all(built_in), "-k", OLDEST_KUBERNETES) == []


def test_by_default_it_is_the_kustomize_base():
    def plain(text):
        text = re.sub(r".*app.kubernetes.io/instance.*\n", "", text)
        return {each["kind"]: each["spec"] for each in yaml.safe_load_all(text)}

    ours, base = plain(rendered("helm")), plain(rendered("base"))
    del ours["Deployment"]["template"]["metadata"]["annotations"]
    container = base["Deployment"]["template"]["spec"]["containers"][0]
    container["image"] += ":1"
    container["env"].append({"name": "GRANTREE_STRICT_NEW_ORGS", "value": "true"})
    assert ours == base
    assert pod("helm")["containers"][0]["image"] == "grantree:1"
    assert "replicas" not in spec("helm", "Deployment")


def test_values_arrive_as_they_were_given():
    found = by_kind(EVERYTHING)
    [container] = found["Deployment"]["spec"]["template"]["spec"]["containers"]
    variables = {each["name"]: each.get("value") or each["valueFrom"] for each in container["env"]}
    assert container["volumeMounts"][-1]["mountPath"] == "/ca"
    key = variables.pop("GRANTREE_ADMIN_KEY")["secretKeyRef"]
    assert key["name"] == found["Secret"]["metadata"]["name"]
    assert {k: b64decode(v).decode() for k, v in found["Secret"]["data"].items()} == {
        key["key"]: ODD
    }
    assert variables == {
        "GRANTREE_DATABASE_URL": {"secretKeyRef": {"name": "grantree-db-app", "key": "uri"}},
        "GRANTREE_DECISION_LOG": "true",
        "GRANTREE_GATEWAYS": "/etc/grantree/gateways/gateways.yaml",
        "GRANTREE_MAX_RESULTS": "1000000",
        "GRANTREE_MEMORY_BUDGET": "512",
        "GRANTREE_STRICT_NEW_ORGS": "true",
        "GRANTREE_WILDCARD": "*",
    }
    assert (found["Deployment"]["spec"]["replicas"], "HorizontalPodAutoscaler" in found) == (
        3,
        False,
    )
    monitor = found["ServiceMonitor"]
    assert monitor["spec"]["selector"]["matchLabels"] == found["Service"]["metadata"]["labels"]
    assert monitor["metadata"]["labels"]["team"] == "a"


def test_the_pod_gets_the_gateways_file_and_may_reach_its_issuer(tmp_path):
    found = by_kind(EVERYTHING)
    template, files = found["Deployment"]["spec"]["template"], found["ConfigMap"]
    [container] = template["spec"]["containers"]
    [path] = [each["value"] for each in container["env"] if each["name"] == "GRANTREE_GATEWAYS"]
    folder, _, name = path.rpartition("/")
    [mount] = [each for each in container["volumeMounts"] if each["mountPath"] == folder]
    volume = {"name": mount["name"], "configMap": {"name": files["metadata"]["name"]}}
    assert volume in template["spec"]["volumes"]
    (tmp_path / name).write_text(files["data"][name])
    assert read_gateways(tmp_path / name) == read_gateways(GATEWAYS)
    assert {"ports": [{"port": 443}]} in found["NetworkPolicy"]["spec"]["egress"]

    by_header = {"shop": {"orgId": "acme", "proxy": "nginx", "userHeader": "X-User"}}
    other = by_kind(EVERYTHING | {"gateways": by_header})
    assert {"ports": [{"port": 443}]} not in other["NetworkPolicy"]["spec"]["egress"]
    assert other["Deployment"]["spec"]["template"]["metadata"] != template["metadata"]


def test_it_takes_every_flag_but_those_of_the_address_and_the_database():
    schema = json.loads((CHART / "values.schema.json").read_text())
    flags = {each.opts[0].removeprefix("--") for each in serve.params}
    apart = {each for each in flags if re.match("host|port|tls|db|data-|database-url|in", each)}
    assert set(schema["properties"]["flags"]["propertyNames"]["enum"]) == flags - apart - {
        "gateways"
    }


def test_its_alerts_are_those_of_the_manual():
    manual = (ROOT / "docs" / "monitoring.md").read_text()
    [group] = by_kind(EVERYTHING)["PrometheusRule"]["spec"]["groups"]
    assert len(group["rules"]) == 3
    for rule in group["rules"]:
        plain, count = re.subn(r'namespace="ns", job="grantree"(, )?', "", rule["expr"])
        assert (count, f"`{plain.replace('{}', '')}`" in manual) == (1, True)


@pytest.mark.parametrize(
    "wrong",
    [
        {"image": {}},
        {"adminKey": {}},
        {"adminKey": {"value": "a", "existingSecret": "b"}},
        {"flags": {"port": 80}},
        {"flags": {"--workers": 2}},
        {"flags": {"admin-key": "a"}},
        {"ingress": {"enabled": True}},
        {"serviceMonitor": {"enabled": True}},
        {"gateways": {"shop": {"proxy": "nginx"}}},
        {"replicas": 2},
    ],
    ids=str,
)
def test_the_schema_refuses_and_names_a_wrong_value(wrong):
    with pytest.raises(
        helm_python.HelmError, match="|".join([*wrong, "port", "workers", "admin-key"])
    ):
        charted(CHART_VALUES | wrong)
