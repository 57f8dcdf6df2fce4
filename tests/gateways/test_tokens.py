"""What is remembered of tokens and keys, against a real issuer. Its clock is moved by hand."""

import asyncio

import pytest
from joserfc import jwt
from joserfc.jwk import ECKey, OctKey, OKPKey, RSAKey

from grantree.api.gateways import issuers, signatures, tokens
from grantree.api.gateways.config import TokenConfig
from grantree.api.gateways.issuers import Issuer
from grantree.api.gateways.waits import KeysNeeded
from grantree.model.errors import GrantreeError
from tests.gateways.programs import Provider, new_key


class Verifying:
    def __init__(self, url):
        self.now, self.waits, self.issuer = 0, 0, Issuer(url)
        self.verifier = tokens.TokenVerifier(TokenConfig(url, "shop"), self.issuer)

    async def __call__(self, token):
        """The user, or the status."""
        try:
            return self.verifier.identify(f"Bearer {token}".encode(), self.now).user_id
        except KeysNeeded:
            self.waits += 1
            await self.issuer.fetched()
            return await self(token)
        except GrantreeError as error:
            return error.status


@pytest.fixture
def verifying(monkeypatch):
    def start(url):
        made = Verifying(url)
        monkeypatch.setattr(issuers, "clock", lambda: made.now)
        return made

    return start


async def test_a_withdrawn_key_and_a_silent_issuer_end_remembered_tokens(verifying):
    with Provider() as provider:
        ask, old = verifying(provider.url), provider.token("ana")
        assert await ask(old) == "ana"
        provider.start(new_key())
        new = provider.token("ben")
        ask.now = 299
        await ask.issuer.refresh_if_due()
        assert await ask(old) == "ana"
        ask.now = 300
        await ask.issuer.refresh_if_due()
        assert (await ask(old), await ask(new)) == (401, "ben")

        provider.close()
        ask.now = 899
        await ask.issuer.refresh_if_due()
        assert (await ask(old), await ask(new)) == (503, "ben")
        ask.now = 900
        assert await ask(new) == 503
        provider.start(*provider.keys)
        ask.now = 905
        assert await ask(new) == "ben"


async def test_unknown_key_ids_cause_few_fetches(verifying, provider):
    ask, [key] = verifying(provider.url), provider.keys
    claims = jwt.decode(provider.token("ana"), key).claims
    strange = [jwt.encode({"alg": "RS256", "kid": str(n)}, claims, key) for n in range(20)]
    for ask.now, waits in (0, 1), (4, 1), (5, 2):
        assert {await ask(token) for token in strange} == {401}
        assert ask.waits == waits


async def test_requests_share_a_fetch_and_few_may_wait(verifying, provider, monkeypatch):
    monkeypatch.setattr(issuers, "MAX_WAITING", 2)
    ask, token = verifying(provider.url), provider.token("ana")
    assert await asyncio.gather(ask(token), ask(token), ask(token)) == ["ana", "ana", 503]


async def test_waiting_for_the_timed_fetch_does_not_delay_a_new_key(verifying):
    with Provider() as provider:
        ask, token = verifying(provider.url), provider.token("ana")
        assert await asyncio.gather(ask.issuer.refresh_if_due(), ask(token)) == [None, "ana"]
        provider.start(new_key())
        assert await ask(provider.token("ben")) == "ben"


async def test_a_remembered_token_expires(verifying, provider, monkeypatch):
    ask, token = verifying(provider.url), provider.token("ana", exp=4_000_000_000)
    assert await ask(token) == "ana"
    monkeypatch.setattr(tokens, "time", lambda: 4_000_000_000)
    assert await ask(token) == 401


async def test_memory_is_bounded(verifying, provider, monkeypatch):
    ask, some = verifying(provider.url), [provider.token(str(n)) for n in range(10)]
    monkeypatch.setattr(tokens, "MAX_REMEMBERED_BYTES", 3.5 * len(some[0]))
    assert [await ask(token) for token in some * 2] == list("0123456789" * 2)
    assert len(ask.verifier._verified) == 3


async def test_discovery_must_name_the_same_issuer(verifying, provider, caplog):
    url = provider.url + "/"
    assert await verifying(url)(provider.token("ana", iss=url)) == 503
    assert "another issuer" in caplog.records[-1].fields["error"]


@pytest.mark.filterwarnings("ignore::joserfc.errors.SecurityWarning")
def test_only_strong_public_keys_verify():
    rsa = new_key()
    good = {"PS256": rsa, "ES256": ECKey.generate_key(), "EdDSA": OKPKey.generate_key()}
    unusable = [RSAKey.generate_key(1024).as_dict(), rsa.as_dict(private=True)]
    unusable += [OctKey.generate_key().as_dict(), {"kty": "RSA"}, {"kty": "new"}, {}, "a", None]
    keys = signatures.signing_keys(unusable + [key.as_dict() for key in good.values()])
    for algorithm, key in good.items():
        text = jwt.encode({"alg": algorithm}, {}, key, algorithms=[algorithm])
        token = signatures.UnverifiedToken(text.encode())
        assert list(map(token.is_signed_by, keys)) == [each is key for each in good.values()]
