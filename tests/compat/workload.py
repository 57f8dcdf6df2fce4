"""A seeded stream of requests for every route of the release."""

from dataclasses import replace

from tests.compat import faults, names
from tests.compat.clients import generated_record
from tests.compat.dice import Dice
from tests.compat.reads import Reads
from tests.compat.records import Records, full_document
from tests.compat.routes import as_admin, routes_in
from tests.compat.wire import Request, to_json
from tests.compat.writes import SPARE_ORG, SPARE_TYPE, Writes

ORG = "/orgs/{orgId}"
MAX_PAGES = 5
MAX_ATTEMPTS = 6
OTHER_TARGETS = ["/", "/nowhere", "/orgs/acme/nowhere", "/docs", "/openapi.json", "/console"]


class Workload:
    def __init__(self, client, seed, wildcard="~", separator=","):
        self.client, self.dice = client, Dice(seed)
        self.wildcard, self.separator = wildcard, separator
        self.routes = routes_in(client.peek(Request("GET", "/openapi.json")).body)
        self._exports = {}
        self._generated = {}  # (route, org) -> the key or ACL that has a generated id

    def fill(self):
        """Gives every org new random contents."""
        for org in names.ORGS:
            self._refill(org)

    def read(self, times):
        """Asks each read route so many times, and decisions and grant lists more often."""
        for route in self.routes:
            weight = 5 if route.is_decision else 2 if "/permissions" in route.template else 1
            for _ in range(0 if route.is_write else times * weight):
                self._send_and_page(self._as_anyone(self._draft(route)).request())

    def write(self):
        """Uses each write route once, in any order, with a decision after each."""
        writes = [route for route in self.routes if route.is_write]
        decisions = [route for route in self.routes if route.is_decision]
        for route in self.dice.sample(writes, len(writes)):
            org = self._org()
            self._send(self._as_anyone(self._draft(route, org)).request())
            self._send(self._draft(self.dice.choice(decisions), org).request())

    def share(self, times):
        """Uses each write route that takes an acting user, with one who is likely to be allowed."""
        for route in self.routes * times:
            if route.is_write and route.takes_acting_user:
                self._send(self._as_acting_user(self._draft(route)).request())
        for user in names.USERS:
            own = as_admin("GET", ORG + "/users/{userId}/roles", orgId="acme", userId=user)
            self._send(replace(own, headers=(*own.headers, (faults.USER, user))))

    def read_everything(self):
        for org in (*names.ORGS, SPARE_ORG):
            self._send(as_admin("GET", ORG + "/export", orgId=org))
            reply = self._send(request := as_admin("GET", ORG + "/changes", orgId=org))
            while reply.ok and reply.body["data"]:
                reply = self._send(replace(request, target=reply.next_target))
        self._send_and_page(as_admin("GET", "/keys"))

    def try_keys(self, share):
        """Tries a share of the routes with a key of each scope, and with the keys of an org."""
        for scope, org in (("check", None), ("read", None), ("admin", "v1"), ("check", "acme")):
            key = self.create_key(scope, org)
            for route in self.routes:
                if self.dice.chance(share):
                    draft = self._draft(route, org if scope == "check" else None, plain=True)
                    request = replace(draft, key=key).request()
                    self._send(replace(request, fault=f"key of scope {scope} and org {org}"))

    def break_requests(self, share):
        """Sends broken requests to each route. `share` thins out the kinds that have many."""
        for target in OTHER_TARGETS:
            self._send(as_admin("GET", target))
            self._send(Request("GET", target, route=f"GET {target}", fault="key missing"))
        for route in self.routes:
            self._break(route, share)

    def create_key(self, scope, org=None):
        body = {"name": f"{scope} key", "scope": scope} | ({"orgId": org} if org else {})
        return self._send(as_admin("POST", "/keys", body)).body["data"]["secret"]

    def _break(self, route, share):
        """A fault is known to be the only one once the request has succeeded without it.

        A write that succeeds changes the data, so the remaining faults go into a new request.
        """
        methods = [each.method for each in self.routes if each.template == route.template]
        seed, done, attempts = self.dice.random(), set(), 0
        while attempts < MAX_ATTEMPTS:
            draft, refused = self._fresh_draft(route, refill=attempts > 0), []
            for request in faults.variants(Dice(seed), draft, methods, share):
                if request.fault in done:
                    continue
                refused.append(request)
                if self._send(request).ok and request.is_write:
                    done |= {each.fault for each in refused}
                    break
            else:
                if self._send(draft.request()).ok:
                    return
                attempts += 1
                for request in refused:
                    request.has_other_faults = True

    def _fresh_draft(self, route, refill):
        """A draft that is likely to succeed."""
        org = self._org()
        if refill:
            self._refill(org)
        match str(route):
            case "POST /orgs":
                self._send(as_admin("DELETE", ORG, orgId=SPARE_ORG))
            case "DELETE /orgs/{orgId}":
                self._send(as_admin("POST", "/orgs", {"id": SPARE_ORG}))
            case "DELETE /orgs/{orgId}/resource-types/{typeId}":
                self._send(as_admin("PUT", route.template, {}, orgId=org, typeId=SPARE_TYPE))
            case "DELETE /orgs/{orgId}/quotas":
                self._send(as_admin("PUT", route.template, {}, orgId=org))
            case "DELETE /keys/{keyId}":
                self.create_key("read")
        return self._draft(route, org, plain=True)

    def _org(self):
        return self.dice.choice([*names.ORGS, "acme", "acme"])

    def _refill(self, org):
        body = {"put": full_document(self.dice, org), "replace": True}
        reply = self._send(as_admin("POST", ORG + "/batch", body, orgId=org))
        assert reply.ok or reply.code == "org_cycle", reply

    def _records(self, org):
        if org not in self._exports:
            reply = self.client.peek(as_admin("GET", ORG + "/export", orgId=org))
            self._exports[org] = reply.body if reply.ok else {}
        return Records(self.dice, org, self._exports[org], self.wildcard)

    def _made_by(self, route):
        return [record for (maker, _), record in self._generated.items() if maker == route]

    def _draft(self, route, org=None, plain=False):
        records = self._records(org or self._org())
        if route.is_write:
            key_ids = [key["id"] for key in self._made_by("POST /keys")]
            return Writes(records, key_ids, plain).draft(route)
        made = [key["secret"] for key in self._made_by(f"POST {ORG}/users/{{userId}}/keys")]
        return Reads(records, self.separator, [*names.USER_KEYS.values(), *made], plain).draft(
            route
        )

    def _as_anyone(self, draft):
        dice, keys = self.dice, self._made_by("POST /keys")
        if keys and dice.chance(0.1):
            draft = replace(draft, key=dice.choice(keys)["secret"])
        elif draft.route.takes_acting_user and dice.chance(0.15):
            draft = self._as_acting_user(draft)
        if dice.chance(0.1):
            draft = replace(draft, headers=(*draft.headers, ("X-Request-ID", "trace 42")))
        return draft

    def _as_acting_user(self, draft):
        """Mostly the user whom the request is about, or the owner of its resource."""
        if (org := draft.params["orgId"]) not in names.ORGS:
            return draft
        records = self._records(org)
        body = draft.body if isinstance(draft.body, dict) else {}
        path = body.get("resourceId") or "/" + draft.params.get("path", "")
        owners = [r.get("owner", {}) for r in records.stored("resources") if r["id"] == path]
        likely = [
            who["userId"] for who in (*owners, draft.params) if who.get("userId") in names.USERS
        ]
        user = likely[0] if likely and self.dice.chance(0.8) else records.existing("users")
        headers = [(faults.USER, user)]
        if self.dice.chance(0.1):
            headers.append((faults.ORG, self.dice.choice(records.orgs_below())))
        return replace(draft, headers=tuple(headers))

    def _send_and_page(self, request):
        for _ in range(MAX_PAGES):
            reply = self._send(request)
            if reply.next_token:
                body = request.json | {"page": {"token": reply.next_token}}
                request = replace(request, body=to_json(body))
            elif reply.next_target not in (None, request.target):
                request = replace(request, target=reply.next_target)
            else:
                return

    def _send(self, request):
        reply = self.client.send(request)
        if request.is_write and reply.ok:
            self._exports.clear()
            if record := generated_record(request, reply):
                self._keep_only(request.route, record)
        return reply

    def _keep_only(self, route, record):
        """Lists are in order of id, so two generated ids in one org could sort either way."""
        slot = route, record.get("orgId")
        if former := self._generated.pop(slot, None):
            params = {name: former[name] for name in ("orgId", "userId", "id") if name in former}
            self._send(as_admin("DELETE", route.removeprefix("POST ") + "/{id}", **params))
        self._generated[slot] = record
