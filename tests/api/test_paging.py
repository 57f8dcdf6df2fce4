import pytest

from grantree.api.paging import Page
from tests.harness.orgs import Org, grant, ids

NAMES = ["B", "a", "a-b", "z", "é"]  # in byte order


@pytest.fixture
def five(org):
    org.load(
        users=[{"id": name, "roleIds": ["a"], "properties": {"p": "1"}} for name in NAMES],
        roles=NAMES,
        resources=NAMES,
        actions=[{"name": name} for name in NAMES],
        permissions=[grant("role:a", "read", name) for name in NAMES],
    )
    return org


@pytest.mark.parametrize(
    "path",
    [
        "/users",
        "/roles",
        "/resources",
        "/actions",
        "/roles/a/users",
        "/users/~/properties",
        "/roles/a/permissions",
        "/users/z/effective-permissions",
        "/users/z/allowed-resources/read",
        "/grantees/read/a",
    ],
)
def test_five_rows_of_one_batch_come_once_each_in_pages_of_two(five, path):
    whole = five.get(path)
    assert len(whole) == 5
    assert list(five.pages(path, limit=2)) == [whole[:2], whole[2:4], whole[4:]]
    assert five.all(path, limit=2, **{"from": 1}) == whole[1:]
    assert "link" not in five.send("GET", path, limit=5).headers


@pytest.mark.parametrize("sort", ["id", "createdAt"])
def test_ties_fall_in_byte_order_both_ways(five, sort):
    assert ids(five.all("/users", limit=2, sort=sort)) == NAMES
    assert ids(five.all("/users", limit=2, sort=sort, order="desc")) == NAMES[::-1]


def test_sorting_by_time(org):
    for name in ("b", "c", "a"):
        org.post("/roles", {"id": name})
    assert ids(org.all("/roles", sort="createdAt", limit=1)) == ["b", "c", "a"]


def test_a_cursor_neither_skips_nor_repeats_while_others_write(five):
    pages = five.pages("/roles", limit=2)
    first = next(pages)
    five.post(
        "/batch", {"remove": {"roles": [{"id": "B"}, {"id": "a"}]}, "put": {"roles": [{"id": "A"}]}}
    )
    assert ids(first + [role for page in pages for role in page]) == NAMES


def test_a_damaged_cursor_is_400(five):
    cursor = five.send("GET", "/users", limit=2).links["next"]["url"].rpartition("cursor=")[2]
    swapped = cursor[:12] + ("A" if cursor[12] != "A" else "B") + cursor[13:]
    for damaged in (cursor[:-3], swapped, "", "é", "AAAA"):
        assert five.refusal(400, "GET", "/users", cursor=damaged)["code"] == "invalid_cursor"
    five.refusal(400, "GET", "/users", cursor=cursor, sort="createdAt")


@pytest.mark.parametrize(
    "query", [{"limit": 0}, {"limit": "x"}, {"from": -1}, {"sort": "data"}, {"order": "up"}]
)
def test_a_wrong_parameter_is_named(org, query):
    assert next(iter(query)) in org.refusal(400, "GET", "/users", **query)["message"]


def test_max_results_bounds_a_page_and_says_so(serve):
    org = Org(serve("--max-results", 2).http)
    org.load(users=NAMES)
    assert [len(page) for page in org.pages("/users", limit=100)] == [2, 2, 1]
    assert org.get("/users", **{"from": 10**30}) == []


def test_a_page_that_passes_over_very_many_ends_early_and_says_where_to_go_on():
    entries = [((f"{n:06}",), n if n % 40_000 == 39_999 else None) for n in range(160_000)]
    pages = []
    while not pages or pages[-1].has_next:
        after, skip = (pages[-1].last, pages[-1].skip) if pages else ((), 2)
        pages.append(Page(limit=10, skip=skip))
        list(pages[-1].filling(entry for entry in entries if entry[0] > after))
    assert [page.items for page in pages] == [[], [], [119_999], [159_999]]
