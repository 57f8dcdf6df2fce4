"""Every warning, wherever it can arise, in a plain org and in a strict one."""

import pytest

from grantree.model.pacing import SLICE
from tests.harness.orgs import grant
from tests.warnings.cases import CASES, codes, prepared


@pytest.fixture(scope="module")
def strict(server):
    """Shared, as nothing is ever written to it."""
    return prepared(server.http, strict=True)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_by_its_route_and_in_a_batch(http, strict, case):
    wanted, before = [case.code] if case.code else [], strict.get("/export")
    method, url, batch = case.as_batch()
    plain = prepared(http)
    assert codes(plain.send(method, url, batch | {"dryRun": True})) == wanted
    if case.code:
        for request in case.as_request(), case.as_batch():
            assert strict.refusal(409, *request)["code"] == case.code
            assert plain.refusal(409, *request, strict="true")["code"] == case.code
        assert strict.get("/export") == before
    forced = strict.send(method, url, batch | {"dryRun": True}, force=str(bool(wanted)).lower())
    assert (forced.status_code, codes(forced)) == (200, wanted)
    written = plain.send(*case.as_request())
    assert (written.status_code, codes(written)) == (200, wanted)


@pytest.mark.parametrize("case", [each for each in CASES if each.as_row()], ids=str)
def test_in_a_file(http, strict, grantree, tmp_path, case):
    file = tmp_path / "grants.csv"
    header = "user,role,action,resource,effect,expires,condition"
    file.write_text(f"{header}\nbob,staff,,,,,\n{case.as_row()}\n")
    refused = grantree(f"import {strict.id} {file} --dry-run")
    forced = grantree(f"import {strict.id} {file} --dry-run --force")
    plain = prepared(http)
    if case.code:
        assert (refused.status, "line 3: " in refused.err, "--force" in refused.err) == (2, 1, 1)
        assert grantree(f"import {plain.id} {file} --strict").status == 2
    for ran in forced, grantree(f"import {plain.id} {file}"), *([] if case.code else [refused]):
        assert ran.status == 0
        assert [
            (f"{file}, line 3: " in line, line.split()[-1]) for line in ran.err.splitlines()
        ] == ([(True, f"[{case.code}]")] if case.code else [])


def test_in_a_large_batch_to_a_replica_that_has_not_loaded_the_org(serve):
    org, cold = prepared(serve().http), serve("--preload", "none").http
    filler = [{"id": f"/filler/{n}"} for n in range(5 * SLICE)]

    def found(put, **more):
        put = put | {"resources": filler}
        return codes(org.via(cold).send("POST", "/batch", {"put": put, "dryRun": True, **more}))

    for case in CASES:
        if case.side == "put" and case.section != "resources":
            assert found({case.section: [case.entry]}) == ([case.code] if case.code else []), case
    misspelt = grant("user:bob", "Read", "/x/~")
    org.post("/users/bob/permissions", misspelt, force="true")
    assert found({"permissions": [misspelt, misspelt | {"resourceId": "/y/~"}]}) == []
    moved = {"permissions": [misspelt | {"resourceId": "/y/~"}]}
    assert found(moved, remove={"permissions": [misspelt]}) == ["case_clash"]
    assert 'grantree_index_orgs{worker="0"} 0.0' in cold.get("/metrics").text
