"""A model's schema, and a document read by it: tables under its names, with their errors noted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

from instances.core.arrays import Flags, Floats
from instances.core.errors import Faults, InputError, Origin, located, shown
from instances.core.registry import MAIN_MODEL, MODELS, WITHOUT_SCHEMA, part_of
from instances.core.schema import (
    FORMAT,
    HIGH,
    LOW,
    REMARKS,
    Choice,
    Column,
    Flag,
    Label,
    Number,
    Table,
    Vocabulary,
    corner_names,
)
from instances.core.spelling import spelling_hint
from instances.core.unsupported import SETTING, TABLE, unsupported, way_to_state
from instances.io import cells
from instances.io.addresses import as_notes
from instances.io.blanks import warn_of_blanks, warn_of_gaps
from instances.io.matrices import read_matrix
from instances.io.rows import Rows
from instances.io.stated_units import Stated, stated_units, warn_of_units
from instances.io.unknown import home_of, unknown_name

SETTINGS_WORDS = {"settings": ("parameters", "options")}
_ENVELOPE = ("format", "model", "name", "units")

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Schema(Generic[T]):
    """All that the readers and writers know about one model, whose instances are ``T``."""

    model: str
    tables: Mapping[str, Table]
    settings: Mapping[str, Column]
    #: Makes the instance. It notes errors in the document's ``faults``, or raises ``InputError``.
    build: Callable[["Document"], T]
    #: Square tables, ``{"ids": [...], "rows": [[...], ...]}``.
    matrices: Mapping[str, Number] = field(default_factory=dict)
    #: Other words for some tables and matrices.
    synonyms: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: Rewrites the document's shorthands as full tables, before anything is checked.
    expand: Callable[["Document"], None] | None = None
    #: The table of the places, last in a square table's order, between which no route drives.
    depots: str | None = None
    #: Adds the warnings about an instance that has no errors, in place of those of any model.
    warn: Callable[[T, "Document"], None] | None = None
    #: Other words for some settings.
    setting_synonyms: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @cached_property
    def entry_words(self) -> Vocabulary:
        """What a document may hold."""
        names = (*self.tables, *self.matrices, "settings", "format", "model", "units", *REMARKS)
        return Vocabulary(names, {**SETTINGS_WORDS, **self.synonyms})

    @cached_property
    def setting_words(self) -> Vocabulary:
        """The settings that a document may have."""
        names = [*self.settings, *corner_names(self.settings), *REMARKS]
        return Vocabulary(names, self.setting_synonyms)

    @cached_property
    def figures(self) -> list[str]:
        """All that may have a unit, such as ``distances``, ``demand.mean``, ``settings.speed``."""
        parts = {name: table.columns for name, table in self.tables.items()}
        columns = [
            f"{part}.{name}"
            for part, columns in (parts | {"settings": self.settings}).items()
            for name, column in columns.items()
            if isinstance(column, Number)
        ]
        return [*self.matrices, *columns]

    def hint(self, where: str, word: object, words: Vocabulary | None = None) -> str:
        """The end of a message about an unknown ``TABLE``, ``SETTING`` or column of a table."""
        words = words or {TABLE: self.entry_words, SETTING: self.setting_words}.get(where)
        words = words or self.tables[where].words
        main = self.model == MAIN_MODEL
        lacking = unsupported(word, where, main_model=main)
        if lacking or words.nearest(word):
            return lacking or words.hint(word)
        home = home_of(word, self.tables, self.settings)
        return (main and way_to_state(word, where)) or home or words.hint(word)

    def read(
        self,
        given: Any,
        source: str | None = None,
        origins: Mapping[str, Origin] | None = None,
        faults: Faults | None = None,
    ) -> T:
        """The instance in a document of the JSON layout, or one error that lists all its faults.

        Messages begin with ``source``. ``origins`` say where tables stood, and ``faults`` are
        those that a file's reader has met. The instance gets ``warnings`` and ``units``.
        """
        with located(self.model if source is None else source):
            document = Document(self, given, origins, faults)
            with document.faults.noting():
                if self.expand:
                    self.expand(document)
                document.check()
                try:
                    instance = self.build(document)
                except (ArithmeticError, LookupError):
                    # The stand-ins for bad cells need not make sense together.
                    document.faults.settle()
                    raise
            document.faults.settle()
        if self.warn:
            self.warn(instance, document)
        else:
            document.warn()
        # Set here, past a frozen dataclass's guard, so that no model can lose a reader's warning.
        object.__setattr__(instance, "warnings", tuple(document.faults.warnings))
        object.__setattr__(instance, "units", {k: unit.text for k, unit in document.units.items()})
        return instance


def schema_of(model: object) -> Schema[Any]:
    """The schema of the model that a document names. None means the main model."""
    name = MAIN_MODEL if model is None else model
    known = [option for option in MODELS if option not in WITHOUT_SCHEMA]
    if not isinstance(name, str) or name not in known:
        raise InputError(f"model: unknown model {shown(name)}; {spelling_hint(name, known)}")
    schema: Schema[Any] = part_of(name, "instances", "network").SCHEMA
    return schema


def changed_settings(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The tables with other settings. A changed setting loses the corners that it had."""
    dropped = {name + corner for name in changes for corner in (LOW, HIGH)}
    kept = {k: v for k, v in (tables.get("settings") or {}).items() if k not in dropped}
    return {**tables, "settings": kept | dict(changes)}


class Document:
    """What a schema's ``expand`` and ``build`` work on.

    ``expand`` may change ``entries`` and ``origins``. ``rows`` is for after that.
    """

    def __init__(
        self,
        schema: Schema[Any],
        given: Any,
        origins: Mapping[str, Origin] | None = None,
        faults: Faults | None = None,
    ) -> None:
        if not isinstance(given, Mapping):
            raise InputError(f"expected an object that holds tables, found {shown(given)}")
        self.schema, self.origins = schema, dict(origins or {})
        self.faults = Faults() if faults is None else faults
        self.entries: dict[str, Any] = {}
        self._take(given)
        self._check_envelope()

    @cached_property
    def name(self) -> str:
        """The instance's name."""
        if self.entries.get("name") not in (None, ""):
            with self.faults.noting():
                return cells.read_id(self.entries["name"], "name")
        return "network"

    @property
    def tables(self) -> dict[str, Any]:
        """What an instance keeps, to be written again."""
        return {key: value for key, value in self.entries.items() if key not in _ENVELOPE}

    @cached_property
    def rows(self) -> Mapping[str, Rows]:
        """Every table of the schema. One that is left out has no rows."""
        return {
            name: Rows(self.entries, name, table, self.origin(name), self.faults)
            for name, table in self.schema.tables.items()
        }

    @property
    def given_settings(self) -> Mapping[str, Any]:
        """The settings as they stand in the document."""
        return self.entries.get("settings") or {}

    @cached_property
    def settings(self) -> Mapping[str, Any]:
        """The settings that are given and good. A number is a ``Triangle`` of floats."""
        values = {}
        for name, column in self.schema.settings.items():
            if (value := cells.joined_corners(self.given_settings, name)) is not None:
                with self.faults.noting():
                    values[name] = _setting(value, column, self.setting_place(name))
        return values

    @cached_property
    def units(self) -> Mapping[str, Stated]:
        """The units that are stated. They are no part of ``tables``, since they change nothing."""
        listed = self.entries.get("units")
        return stated_units(self.schema.figures, self.origins, listed, self.faults)

    def number(self, name: str, default: float) -> float:
        """A numeric setting that is not uncertain."""
        given = self.settings.get(name)
        return default if given is None else float(given.mode)

    def origin(self, name: str) -> Origin:
        """Where a table stood."""
        return self.origins.get(name) or Origin(name)

    def setting_place(self, name: str) -> str:
        """Where a setting is, for a message."""
        origin = self.origins.get(f"settings.{name}") or self.origin("settings")
        return f"{origin.label}, {name!r}"

    def matrix(
        self, name: str, places: Sequence[str], spared: Flags | bool = False
    ) -> Floats | None:
        """A square table's expected values in the order of ``places``, if it is given and good.

        The legs that ``spared`` marks may be blank.
        """
        if self.entries.get(name) is not None:
            column, origin = self.schema.matrices[name], self.origin(name)
            sites = len(self.rows[self.schema.depots]) if self.schema.depots else 0
            with self.faults.noting():
                table = self.entries[name]
                return read_matrix(table, column, places, origin, self.faults, sites, spared)
        return None

    def check(self) -> None:
        """Note the errors of single cells and settings, and the tables that are missing."""
        for name, rows in self.rows.items():
            if rows.table.required and name not in self.origins and self.entries.get(name) is None:
                self.faults.add(f"the table {name!r} is missing{self._other_ways(name)}")
            rows.check()
        _ = self.settings, self.units

    def warn(self) -> None:
        """Add the warnings that suit any model."""
        for rows in self.rows.values():
            warn_of_blanks(rows)
            if rows.table.unlisted_free:
                warn_of_gaps(rows)
        warn_of_units(self.units, self.faults, one_good="materials" not in self.rows)

    def _other_ways(self, name: str) -> str:
        columns = self.schema.tables[name].columns
        for other, table in self.schema.tables.items():
            if moved := [c for c in table.shorthands if c in columns or c == name]:
                return f"; add it, or give {other} a column such as {moved[0]!r}"
        words = self.schema.synonyms.get(name, ())
        return f"; it may also be called {' or '.join(words[:2])}" if words else ""

    def _take(self, given: Mapping[str, Any]) -> None:
        words, schema = self.schema.entry_words, self.schema
        written: dict[str, str] = {}
        for key, value in given.items():
            name = words.meaning(key)
            if name is None:
                in_settings = key in schema.settings
                hint = "it belongs under 'settings'" if in_settings else schema.hint(TABLE, key)
                self.faults.add(f"unknown table {shown(key)}; {hint}")
            elif written.setdefault(name, key) != key:
                self.faults.add(f"{written[name]!r} and {key!r} both mean {name!r}; keep one")
            elif name in schema.tables and value is not None:
                self.origins.setdefault(name, Origin(key))
                self.entries[name] = self._table(name, schema.tables[name], value)
            elif name == "settings" and value is not None:
                self.entries[name] = self._named_settings(value)
            else:
                self.entries[name] = value
                if name in schema.matrices:
                    self.origins.setdefault(name, Origin(key))

    def _table(self, name: str, table: Table, rows: Any) -> list[Mapping[str, Any]] | None:
        origin = self.origins[name]
        if not isinstance(rows, list | tuple):
            self.faults.add(f"{origin.label}: expected a list of rows, found {shown(rows)}")
            return None
        bad = [i for i, r in enumerate(rows) if type(r) is not dict and not isinstance(r, Mapping)]
        cause = "expected columns and values, found"
        self.faults.add_each(
            bad, lambda i: f"{origin.label}, row {i + 1}: {cause} {shown(rows[i])}", origin.label
        )
        if bad:
            return None
        words, place = table.words, Rows({name: rows}, name, table, origin).place
        used = dict.fromkeys(key for row in rows for key in row)
        meaning = {key: key if key in words.names else words.meaning(key) for key in used}

        def unknown(key: str) -> str:
            first = next(i for i, row in enumerate(rows) if key in row)
            hint = self.schema.hint(name, key)
            return f"{place(first)}: {unknown_name('column', key, hint, table.all_columns)}"

        strangers = [key for key, column in meaning.items() if column is None]
        self.faults.add_each(strangers, unknown, f"{origin.label}, unknown columns")
        if any(key != column for key, column in meaning.items()):
            rows = self._renamed(rows, meaning, origin.label)
            headings = {column: key for key, column in meaning.items() if column}
            self.origins[name] = replace(origin, headings=headings)
        if as_id := table.id_among({*meaning.values()}):
            rows = [{"id" if k == as_id else k: cell for k, cell in row.items()} for row in rows]
        if any(column in table.notes for column in meaning.values()):
            rows = as_notes(rows, table, self.origins[name], self.faults)
        return list(rows)

    def _renamed(
        self, rows: Sequence[Mapping[str, Any]], meaning: Mapping[str, str | None], label: str
    ) -> list[dict[str, Any]]:
        renamed = []
        for row in rows:
            written: dict[str, str] = {}
            for key in row:
                if (name := meaning[key]) and written.setdefault(name, key) != key:
                    both = f"{written[name]!r} and {key!r} both mean {name!r}"
                    self.faults.add(f"{label}: {both}; keep one")
            renamed.append({name: row[key] for name, key in written.items()})
        return renamed

    def _named_settings(self, given: Any) -> dict[str, Any]:
        if not isinstance(given, Mapping):
            self.faults.add(f"settings: expected names and values, found {shown(given)}")
            return {}
        words = self.schema.setting_words
        meaning = {key: words.meaning(key) for key in given}

        def unknown(key: str) -> str:
            hint = self.schema.hint(SETTING, key)
            return f"settings: {unknown_name('setting', key, hint, self.schema.settings)}"

        strangers = [key for key, name in meaning.items() if name is None]
        self.faults.add_each(strangers, unknown, "unknown settings")
        for key, name in meaning.items():
            if name and name != key:
                self.origins.setdefault(
                    f"settings.{name}", Origin("settings", headings={name: key})
                )
        return self._renamed([given], meaning, "settings")[0]

    def _check_envelope(self) -> None:
        version, model = self.entries.get("format", FORMAT), self.entries.get("model")
        if isinstance(version, bool) or version != FORMAT:
            raise InputError(f"format: this version reads format {FORMAT}, not {shown(version)}")
        if model not in (None, self.schema.model):
            raise InputError(f"model: unknown model {shown(model)}; expected {self.schema.model}")


def _setting(value: Any, column: Column, place: str) -> Any:
    match column:
        case Choice():
            return cells.read_choice(value, column, place)
        case Flag():
            return cells.read_flag(value, place)
        case Label():
            return cells.read_id(value, place)
        case Number():
            return cells.read_figure(value, column, place)
