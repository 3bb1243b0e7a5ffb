"""A supply network as users and searches hold it: its data, and the ways to make and change one."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar

from instances.core.errors import log_warnings
from instances.core.registry import MAIN_MODEL
from instances.core.schema import with_words
from instances.io.document import Document, Schema, changed_settings
from instances.models.network.data import Counterpart, NetworkData
from instances.models.network.reader import COUNTERPART_SETTINGS, read_network, read_settings
from instances.models.network.schema import MATRICES, SETTING_WORDS, SETTINGS, TABLE_WORDS, TABLES
from instances.models.network.shorthands import expand_shorthands
from instances.models.network.warnings import add_warnings

MODEL = MAIN_MODEL
OBJECTIVES = ("cost", "environment", "social")


class Network(NetworkData):
    """A location-routing-inventory network."""

    model: ClassVar[str] = MODEL

    @staticmethod
    def from_tables(
        *, name: str = "network", settings: Mapping[str, Any] | None = None, **tables: Any
    ) -> "Network":
        """Build a network from tables, each a list of rows, a dict of columns or a data frame."""
        from instances.io.frames import build_from_frames

        network: Network = build_from_frames(SCHEMA, {"name": name, "settings": settings, **tables})
        log_warnings(network.warnings)
        return network

    def with_settings(self, **settings: Any) -> "Network":
        """A copy with other values for some settings. None restores a setting's default."""
        from instances.io.frames import plain

        if not settings:
            return self
        names = {SCHEMA.setting_words.meaning(word) or word: v for word, v in settings.items()}
        tables = changed_settings(self.tables, plain(names))
        # The number of full loads, which is checked, depends on the counterpart.
        if not names.keys() <= set(COUNTERPART_SETTINGS) or self.settings.full_load_vehicle:
            changed = self._rebuilt(tables)
            return replace(changed, warnings=self._warnings_for(changed), source=self.source)
        document = Document(SCHEMA, {"settings": tables["settings"]})
        checked = read_settings(document, self.settings.distance)
        document.faults.settle()
        return replace(self, tables=tables, settings=checked)

    def _rebuilt(self, tables: Mapping[str, Any]) -> "Network":
        built = build_network({"name": self.name, "units": self.units, **tables}, self.name)
        return with_words(built, self)

    def _warnings_for(self, changed: "Network") -> tuple[str, ...]:
        """Its own, which name places in its file, less those that a change cures; and new ones."""
        if not self.warnings and not changed.warnings:
            return ()
        before = self._rebuilt(self.tables).warnings
        cured = {text.rpartition(": ")[2] for text in before if text not in changed.warnings}
        log_warnings(new := [text for text in changed.warnings if text not in before])
        return (*(text for text in self.warnings if text.rpartition(": ")[2] not in cured), *new)

    @cached_property
    def counterpart(self) -> Counterpart:
        """The crisp loads and limits that the rules compare."""
        return Counterpart(self)

    def __repr__(self) -> str:
        return (
            f"Network({self.name!r}: {len(self.sites)} sites, {len(self.retailer_ids)} retailers, "
            f"{self.settings.periods} periods)"
        )


SCHEMA = Schema(
    MODEL,
    TABLES,
    SETTINGS,
    partial(read_network, Network),
    MATRICES,
    TABLE_WORDS,
    expand_shorthands,
    depots="sites",
    warn=add_warnings,
    setting_synonyms=SETTING_WORDS,
)


def build_network(document: Mapping[str, Any], source: str = "network") -> Network:
    """Check a document in the JSON layout and index it. Messages begin with ``source``."""
    return SCHEMA.read(document, source)
