from datetime import UTC

import pytest

from grantree.model.errors import Invalid
from tests.formats.test_sheet import read

MEMBERS = "user,role\nana,a\nana,b\n"
GRANTS = "role,action,resource,effect\nAdmin,read,/a,\nUser,read,/a,\nUser,write,/a,deny\n"
MATRIX = "Resource,Action,Admin,User,Guest,Effect\n/a,read,x,yes,,\n/a,write,no,x,no,deny\n"
AS_MATRIX = {"matrix": True}
SPLIT = {"split": ";"}


@pytest.mark.parametrize(
    ("content", "options", "clean"),
    [
        ("Username,Roles\nana,a\nana,b\n", {}, MEMBERS),
        ("Members\nUser Name;role\nana;a\nana;b\n", {}, MEMBERS),
        (GRANTS.replace("action,resource", "permission,path"), {}, GRANTS),
        (
            "Email,Name,Role\nana,A,a\nana,A,b\n",
            {"mapped": {"email": "user"}, "ignore": ["Name"]},
            MEMBERS,
        ),
        (
            "Email,User,Role\nana,A,a\nana,A,b\n",
            {"mapped": {"Email": "user"}, "ignore": ["User"]},
            MEMBERS,
        ),
        ("user,role,path\nana,a,/x\nana,b,/y\n", {"ignore": ["path"]}, MEMBERS),
        ("Users, roles, and more\n" + MEMBERS, {}, MEMBERS),
        ("user,role\nana,a; b;a;\n", SPLIT, MEMBERS),
        ('user,role\nana,"a, b"\n', {"split": ","}, MEMBERS),
        ("role,action,resource,effect\nAdmin;User,read,/a,\nUser,write;,/a,deny\n", SPLIT, GRANTS),
        (MATRIX, AS_MATRIX, GRANTS),
        (MATRIX.replace("x", "X").replace("yes", "Yes").replace("no", "NO"), AS_MATRIX, GRANTS),
        ("Rights\n" + MATRIX.replace("Resource,Action", "Path,Permission"), AS_MATRIX, GRANTS),
        (MATRIX.replace("yes,,", "yes,a note,"), {"matrix": True, "ignore": ["Guest"]}, GRANTS),
    ],
)
def test_a_layout_gives_the_clean_result(content, options, clean):
    assert read(content, **options) == read(clean)


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        ("Email,Name,Role\nana,A,a\n", {}, "1: .*--column Email=user"),
        ("Login,role,action,resource\n", {}, "1: .*--column Login=user"),
        (MEMBERS, {"mapped": {"Email": "user"}}, "1: --column names 'Email'"),
        ("Email,user,role\n", {"mapped": {"Email": "user"}}, "1: there are two user columns"),
        ("role,effect,resource\n", {"mapped": {"effect": "action"}}, "1: the effect column cannot"),
        ("role,action,resource,path\n", {}, "1: the column 'path' is not known"),
        ("user,path,permission\nana,/a,Deny\n", {}, "2: the action is 'Deny'"),
        ("ana,barred\nUsername,Roles\n", {}, "1: this row is above the header"),
        ("Username,Roles\nana,a\nRoles,Username\n", {}, "3: this is a second header"),
        ("user,role\nana,;\n", SPLIT, "2: role ';' is a list with no names"),
        ("role,action,resource,effect\nr,a,/a;/b,deny\n", SPLIT, "2: .*does not split resources"),
        ("user,role\n{0},{0}\n".format(";".join(map(str, range(101)))), SPLIT, "2: .*10,000"),
        (MATRIX, {}, "1: .*give --matrix"),
        (MATRIX.replace("yes", "deny"), AS_MATRIX, "2: 'deny' under 'User' must be x, yes, no"),
        (MATRIX.replace("no,x", "no,no"), AS_MATRIX, "3: effect 'deny' is for no role"),
        (MATRIX.replace("Guest", "Deny"), AS_MATRIX, "1: the column 'Deny' would be a role"),
        (MATRIX.replace("Guest", "User"), AS_MATRIX, "1: there are two columns for the role"),
        (MATRIX.replace("Guest", ""), AS_MATRIX, "3: 'no' is in column 5, which has no name"),
        (MATRIX + "Denied:\n", AS_MATRIX, "4: a matrix's row needs a resource and an action"),
        (",,Allow,Deny\n" + MATRIX, AS_MATRIX, "1: a deny is above the header"),
        ("a,read,x\n" + MATRIX, AS_MATRIX, "1: this row is above the header"),
        ("resource,action\n", AS_MATRIX, "1: .*a column for each role"),
        (GRANTS, AS_MATRIX, "2: 'Admin' under 'role' must be x"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_layout_in_doubt_has_its_line_and_cause(content, options, said):
    with pytest.raises(Invalid, match=f"^a.csv, line {said}"):
        read(content, **options)


def expiries(cells, order=None):
    content = "user,role,expires\n" + "".join(f"u{n},r,{cell}\n" for n, cell in enumerate(cells))
    entries = read(content, zone=UTC, date_order=order)["assignments"]
    return [entry["expiresAt"][5:16] for entry in entries]


@pytest.mark.parametrize(
    ("cells", "order", "times"),
    [
        (["1/2/2030", "1/31/2030"], None, ["01-02T00:00", "01-31T00:00"]),
        (["01.02.2030", "31.01.2030 17:05"], None, ["02-01T00:00", "01-31T17:05"]),
        (["1/2/2030"], "dmy", ["02-01T00:00"]),
        (["1/2/2030"], "mdy", ["01-02T00:00"]),
        (["2/2/2030 12:30 AM", "2/2/2030 5:00:00 pm"], None, ["02-02T00:30", "02-02T17:00"]),
    ],
)
def test_the_column_or_the_flag_settles_day_and_month(cells, order, times):
    assert expiries(cells, order) == times


@pytest.mark.parametrize(
    ("cells", "order", "said"),
    [
        (["1/2/2030", "2030-01-31"], None, "two readings; give --date-order"),
        (["1/31/2030", "31/1/2030"], None, "has both '1/31/2030' and '31/1/2030'"),
        (["1/31/2030"], "dmy", "is not a time in the order dmy"),
        (["1/31/30"], None, "write the year in full"),
        (["1/31/2030 13:00 AM"], None, "the hour is 1 to 12"),
    ],
)
def test_a_date_in_doubt_is_refused(cells, order, said):
    with pytest.raises(Invalid, match=f"^a.csv, line 2: .*{said}"):
        expiries(cells, order)
