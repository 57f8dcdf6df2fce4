"""Copies a Tankman's orgs: judges them all, and only then writes each as one batch."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import click

from grantree.cli.importing import in_our_terms
from grantree.cli.outcomes import summary, working
from grantree.cli.output import print_json, say
from grantree.cli.warning import collecting
from grantree.cli.wildcard import parser_of
from grantree.client import Client
from grantree.formats.tankman import Review
from grantree.model.documents import Document
from grantree.model.errors import GrantreeError, Invalid, quoted
from grantree.model.names import STORED, NameParser
from grantree.model.replies import BatchRecord
from grantree.store.tankman import read_tankman


@dataclass
class TankmanImport:
    client: Client
    source_url: str
    only: tuple[str, ...]
    dry_run: bool
    skip_refused: bool
    skip_existing: bool
    replace: bool
    safety_key: str | None
    strict: bool
    force: bool
    as_json: bool
    _copied: dict[str, BatchRecord] = field(default_factory=dict)

    def run(self) -> None:
        if self.replace and self.skip_existing:
            raise click.UsageError("give --replace or --skip-existing, not both")
        review = self._review()
        with working("Looking for orgs that are here already"):
            existing = [id for id in review.orgs if self.client.orgs.get(id)]
        if not self.as_json:
            self._list(review, existing)
        try:
            self._stop_at(review, existing)
            skipped = set(existing if self.skip_existing else ())
            orgs = {id: org for id, org in review.orgs.items() if id not in skipped}
            if not self.dry_run:
                for id, org in orgs.items():
                    with collecting():  # The write itself brings its warnings again.
                        self._send(id, org, id in existing, dry_run=True)
            for id, org in orgs.items():
                self._copied[id] = self._send(id, org, id in existing, self.dry_run)
                if not self.as_json:
                    say(summary(id, self._copied[id], self.dry_run))
        finally:
            if self.as_json:
                print_json(self._report(review, existing))

    def _review(self) -> Review:
        with working("Reading Tankman's tables"):
            orgs = asyncio.run(read_tankman(self.source_url, self.only))
        if missing := [id for id in self.only if id not in orgs]:
            raise click.ClickException(f"the source has no org {quoted(missing[0])}")
        if not orgs:
            raise click.ClickException("the source has Tankman's tables, and no org in them")
        with working("Judging names"):
            return Review(orgs, self._spelling(orgs))

    def _spelling(self, orgs: dict[str, Document]) -> NameParser:
        """Asks through an org that is to be copied, as the key may be good for that one alone."""
        for id in orgs:
            with suppress(Invalid):
                return parser_of(self.client.org(id))
        return STORED

    def _list(self, review: Review, existing: list[str]) -> None:
        for verdict, findings in (("refused", review.refused), ("respelt", review.respelt)):
            for finding in sorted(findings):
                say(f"{verdict}  {finding.org}: {finding.cause}")
        for id in existing:
            say(f"{'skipped' if self.skip_existing else 'exists '}  {id}: it is here already")

    def _stop_at(self, review: Review, existing: list[str]) -> None:
        causes = []
        if review.refused and not self.skip_refused:
            causes.append(
                f"refused names: {len(review.refused):,} (change them in Tankman, "
                "or add --skip-refused)"
            )
        if existing and not (self.replace or self.skip_existing):
            causes.append(
                f"orgs that are here already: {len(existing):,} (add --skip-existing or --replace)"
            )
        if causes:
            raise click.ClickException(f"nothing is written; {'; '.join(causes)}")

    def _send(self, id: str, org: Document, replace: bool, dry_run: bool) -> BatchRecord:
        try:
            with working(f"{'Checking' if dry_run else 'Copying'} {id}"):
                target = self.client.org(id).writing(strict=self.strict, force=self.force)
                return target.batch(
                    put=org, replace=replace, dry_run=dry_run, safety_key=self.safety_key
                )
        except GrantreeError as error:
            state = "nothing is written"
            if not dry_run:
                state = f"orgs copied before it: {len(self._copied):,}; go on with --skip-existing"
            raise click.ClickException(
                f"org {quoted(id)}: {in_our_terms(error)}; {state}"
            ) from None

    def _report(self, review: Review, existing: list[str]) -> dict[str, Any]:
        return {
            "dryRun": self.dry_run,
            "refused": sorted(review.refused),
            "respelt": sorted(review.respelt),
            "existing": existing,
            "orgs": self._copied,
        }
