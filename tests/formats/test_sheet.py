from itertools import permutations
from zoneinfo import ZoneInfo

import msgspec
import pytest

from grantree.formats.sheet import Sheet
from grantree.formats.text import Text, decode
from grantree.model.errors import Invalid
from tests.formats.saving import ENCODINGS, LINE_ENDS
from tests.harness.orgs import grant

HEADER = "user,role,action,resource,effect,expires\n"
ROWS = (
    ",admins,write,/docs/~,,\nJosé,,read,/café,deny,2030-01-31T17:00:00Z\n007,no,,,,\n1e3,no,,,,\n"
)
CLEAN = HEADER + ROWS
DOCUMENT = {
    "roles": [{"id": "admins"}, {"id": "no"}],
    "users": [{"id": "José"}, {"id": "007"}, {"id": "1e3"}],
    "resources": [{"id": "/café"}],
    "assignments": [{"userId": "007", "roleId": "no"}, {"userId": "1e3", "roleId": "no"}],
    "permissions": [
        grant("role:admins", "write", "/docs/~"),
        grant("user:José", "read", "/café", effect="deny", expiresAt="2030-01-31T17:00:00Z"),
    ],
}
FORMS = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "a line that names the delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "header case and spaces": " User ,ROLE,Action , Resource,Effect,EXPIRES \n" + ROWS,
    "the API's names": "userId,Role ID,action,resource_id,effect,expiresAt\n" + ROWS,
    "a title": 'Who may do what, "draft\nAs of May,,,,,\n\n' + CLEAN,
    "a title in another delimiter": "Access, by role, 2030\n" + CLEAN.replace(",", ";"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,,,\n  \n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "spaces around cells": CLEAN.replace(",", " , "),
    "quotes around every cell": "".join(
        '"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()
    ),
    "rows without their empty ends": "".join(r.rstrip(",") + "\n" for r in CLEAN.splitlines()),
    "no last line break": CLEAN.rstrip("\n"),
    "the header again": CLEAN + HEADER,
    "effect in capitals": CLEAN.replace("deny", "DENY"),
    "a number kept as text": CLEAN.replace("007", '="007"'),
}


def read(content, **options):
    return msgspec.to_builtins(Sheet(Text("a.csv", content), **options).document)


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_result(form):
    assert read(FORMS[form]) == DOCUMENT


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", LINE_ENDS)
def test_an_encoding_and_a_line_end_give_the_clean_result(encoding, line_end):
    raw = ENCODINGS[encoding](CLEAN.replace("\n", LINE_ENDS[line_end]))
    assert read(decode("a.csv", raw).content) == DOCUMENT


def test_user_and_role_alone_are_memberships():
    assert read("role,user\nadmins,ana\n") == {
        "roles": [{"id": "admins"}],
        "users": [{"id": "ana"}],
        "assignments": [{"userId": "ana", "roleId": "admins"}],
    }


@pytest.mark.parametrize(
    ("content", "line", "header_line"),
    [
        ("ana,barred\nben,staff\nuser,role\nzoe,staff\n", 1, 3),
        ("ana,read,docs/x\nuser,action,resource\n", 1, 2),
        ("Members\n\nana;barred\nuser;role\n", 3, 4),
        ('A "draft\n"open\nana,barred\nuser,role\n', 3, 4),
        (",ana,barred,\n,user,role,\n", 1, 2),
        ("ana,barred,,,,\n" + HEADER, 1, 2),
        ("ana,barred\n" + HEADER, 1, 2),
        (",staff,read,docs\n" + HEADER, 1, 2),
        ("Ana Silva, Domain Admins\nuser,role\n", 1, 2),
        ("ana, barred, 2030-01-31\nuser,role,expires\n", 1, 2),
        ("ana,barred,never\nuser,role,expires\n", 1, 2),
        ("ana,barred,new hire\nuser,role\n", 1, 2),
        ("ana, barred, new hire\nuser, role\n", 1, 2),
        ('"new, and\nbarred",ana,barred\nnotes,user,role\n', 1, 3),
        ("ana,barred\n" * 500 + "User ID,Role ID\n", 1, 501),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_row_above_the_header_is_refused_with_the_way_out(content, line, header_line):
    said = rf"^a.csv, line {line}: this row is above the header.*move the header \(line "
    with pytest.raises(Invalid, match=rf"{said}{header_line}\) to the top"):
        read(content, ignore=["notes"])


@pytest.mark.parametrize("header", ["user,role", "user,role,expires", HEADER.strip()])
@pytest.mark.parametrize(
    "title",
    [
        "Members",
        "Members,,",
        "sep=,",
        '"Members, by role",',
        '"Members\nby role, 2030",',
        "Members, by role, as of May",
        "Members; by role",
    ],
)
def test_a_title_that_cannot_be_a_row_is_passed_over(title, header):
    assert read(f"{title}\n{header}\nana,staff\n") == read("user,role\nana,staff\n")


def test_no_order_of_the_lines_loses_a_row():
    for lines in permutations(CLEAN.splitlines(keepends=True)):
        if lines[0] != HEADER:
            with pytest.raises(Invalid, match="line 1: this row is above the header"):
                read("".join(lines))


def test_a_column_is_passed_over_only_when_asked():
    content = "user,Notes,role\nana,new hire,admins\n"
    with pytest.raises(Invalid, match=r"line 1: the column 'Notes' .*--ignore-column"):
        read(content)
    assert read(content, ignore=["notes"]) == read("user,role\nana,admins\n")
    assert read(CLEAN, ignore=["effect", "expires"]) == DOCUMENT


@pytest.mark.parametrize(("name", "cell"), [("efect", ""), ("expiry", "2030"), ("kind", "Deny")])
def test_a_column_that_may_narrow_a_grant_cannot_be_ignored(name, cell):
    with pytest.raises(Invalid, match=r"is it effect|is it expires|has a deny"):
        read(f"role,action,resource,{name}\nr,a,/a,{cell}\n", ignore=[name])


def test_a_time_without_an_offset_takes_the_zone_that_is_given():
    def expiry(cell):
        document = read(f"user,role,expires\nana,r,{cell}\n", zone=ZoneInfo("Europe/Paris"))
        return document["assignments"][0]["expiresAt"]

    assert expiry("2030-01-31") == "2030-01-31T00:00:00+01:00"
    assert expiry("2030-07-01 17:00") == "2030-07-01T17:00:00+02:00"
    assert expiry("2030-07-01T17:00:00Z") == "2030-07-01T17:00:00Z"
    for cell, said in (("2030-10-27 02:30", "clocks change"), ("2030-02-30", "is not a time")):
        with pytest.raises(Invalid, match=said):
            expiry(cell)


def test_names_that_look_alike_stay_apart_with_a_warning():
    sheet = Sheet(Text("a.csv", "user,role\nana,admins\nben,Admins.\ncleo,Admins.\n"))
    assert [role.id for role in sheet.document.roles] == ["admins", "Admins."]
    assert sheet.lookalikes == ["a.csv, line 3: 'Admins.' and 'admins' are two different roles."]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("role,action,resource,efect\nr,a,/a,deny\n", r"1: the column 'efect' .*is it effect\?"),
        ("role,action,resource,expiry\nr,a,/a,2030\n", r"1: the column 'expiry' .*is it expires\?"),
        ("role,action,resource,\nr,a,/a,deny\n", "2: 'deny' is in column 4, which has no name"),
        ("role,action,resource\nr,a,/a,b\n", "2: 'b' is in column 4"),
        ("role,action,resource,effect,Effect\n", "1: there are two effect columns"),
        ("role,action,resource,effect\nr,a,/a,no\n", "2: effect 'no' must be allow or deny"),
        ("role,action,resource,effect\nr,a,/a", "2: .*is the file cut off"),
        ("r,a,/a,deny\nrole,action,resource,effect\n", "1: this row is above the header"),
        ("role,action,resource\nr,a,/a\n\nuser,action,resource\n", "4: this is a second header"),
        ("Title\n" * 21 + "user,role\n", "22: more than 20 lines are above this header"),
        ("user,role\nana,r\nrole,user\n", "3: this is a second header"),
        ("role,action\nr,a\n", "1: the header has role, action, and it needs"),
        ("\nana,admins\n", "2: 'ana,admins' is not a header"),
        (HEADER + "ana,r,read,/a,,\n", "2: a row with both a user and a role"),
        (HEADER + "ana,r,,,deny,\n", "2: a row with both a user and a role"),
        (HEADER + ",,read,/a,,\n", "2: a grant needs a user or a role"),
        (HEADER + "ana,,read,,,\n", "2: .*only user 'ana', action 'read'"),
        (HEADER + "ana,,read,/a,,01/02/2030\n", "2: expires '01/02/2030' has no time zone"),
        (HEADER + "ana,,read,/a,,2030-01-02\n", "2: expires '2030-01-02' has no time zone"),
        (HEADER + 'ana,,"read,write",/a,,\n', "2: action 'read,write' has a list separator"),
        (HEADER + '" ana",,read,/a,,\n', "2: user ' ana' starts or ends with a space"),
        (HEADER + "~,,read,/a,,\n", "2: user '~' is the wildcard"),
        (HEADER + 'ana,,read,"/a,,\nben,,read,/a,deny,\n', "2: a quote here is not closed"),
        ('role,action,resource,condition\nr,a,/a,"x\r\ny"\nr,a,/../b,\n', "4: resource '/../b'"),
    ],
)
def test_what_is_wrong_or_ambiguous_has_its_line_and_cause(content, said):
    with pytest.raises(Invalid, match=f"^a.csv, line {said}"):
        read(content)
