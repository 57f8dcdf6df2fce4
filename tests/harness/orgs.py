"""One org over HTTP, in few words."""

import uuid
from urllib.parse import quote


def segment(name):
    return quote(name, safe="")


def unwrapped(reply):
    assert reply.status_code == 200, f"{reply.request.method} {reply.url}: {reply.text}"
    body = reply.json()
    return body["data"] if isinstance(body, dict) and list(body) == ["data"] else body


class Org:
    """Paths are relative to /orgs/ID. get, post, put and delete expect 200, and give the data."""

    def __init__(self, http, id=None, headers=None):
        self.http = http
        self.id = id or f"org-{uuid.uuid4().hex[:12]}"
        self.base = f"/orgs/{segment(self.id)}"
        self.headers = headers or {}

    def create(self, **members):
        unwrapped(self.http.post("/orgs", json={"id": self.id, **members}))
        return self

    def via(self, http):
        """The same org, through another client."""
        return Org(http, self.id, self.headers)

    def acting(self, user_id, org_id=None):
        headers = {"Grantree-Acting-User": user_id.encode()}
        return Org(
            self.http, self.id, headers | ({"Grantree-Acting-Org": org_id} if org_id else {})
        )

    def send(self, method, path="", body=None, /, **params):
        url = self.base + path
        return self.http.request(
            method, url, json=body, params=params or None, headers=self.headers
        )

    def get(self, path="", /, **params):
        return unwrapped(self.send("GET", path, **params))

    def post(self, path, body, /, **params):
        return unwrapped(self.send("POST", path, body, **params))

    def put(self, path, body, /, **params):
        return unwrapped(self.send("PUT", path, body, **params))

    def delete(self, path="", /, **params):
        return unwrapped(self.send("DELETE", path, **params))

    def refusal(self, status, method, path="", body=None, /, **params):
        """Expects this status, and gives the error."""
        reply = self.send(method, path, body, **params)
        assert reply.status_code == status, reply.text
        assert list(reply.json()["error"]) == ["code", "message"]
        return reply.json()["error"]

    def pages(self, path, /, **params):
        """Each page of a list, following its links."""
        reply = self.send("GET", path, **params)
        yield unwrapped(reply)
        while "next" in reply.links:
            reply = self.http.get(reply.links["next"]["url"], headers=self.headers)
            yield unwrapped(reply)

    def all(self, path, /, **params):
        return [item for page in self.pages(path, **params) for item in page]

    def load(self, **document):
        """Puts a document. Users, roles and resources may be given as bare ids."""
        for section in document.keys() & {"users", "roles", "resources"}:
            document[section] = [{"id": e} if isinstance(e, str) else e for e in document[section]]
        return self.post("/batch", {"put": document})

    def allowed(self, user_id, action, path, **params):
        url = f"/users/{segment(user_id)}/check/{segment(action)}{quote(path)}"
        return self.get(url, **params)["allowed"]


def grant(who, action, resource, **members):
    """A grant's entry. `who` is like "user:ana", "role:admins" or "tenant:acme"."""
    kind, _, id = who.partition(":")
    return {f"{kind}Id": id, "action": action, "resourceId": resource, **members}


def ids(records):
    return [record["id"] for record in records]
