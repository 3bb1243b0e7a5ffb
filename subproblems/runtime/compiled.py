"""The decorators for kernels, and their cache. No other module uses Numba's private parts."""

import io
import pickle
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import (
    caching,
    cgutils,
    compiler,
    config,
    environment,
    event,
    registry,
    serialize,
    types,
)
from numba.core.imputils import impl_ret_borrowed
from numba.core.runtime import rtsys
from numba.core.typing.templates import AttributeTemplate
from numba.cpython.unsafe.numbers import trailing_zeros as _trailing_zeros
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from subproblems.runtime import clock, disk_cache
from subproblems.runtime.fingerprints import digest, reach

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

#: The place of an integer's lowest bit, inside kernels.
trailing_zeros: Callable[[Any], int] = cast(Any, _trailing_zeros)

_listeners: list[Callable[[], None]] = []
#: The digests that each function and module has had in this process.
_versions: defaultdict[object, set[str]] = defaultdict(set)


def cache_key(*facts: object) -> str:
    """A digest of ``facts``, the compiler and the processor."""
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    settings = [getattr(config, name) for name in ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")]
    return digest([sys.version, numba.__version__, np.__version__, processor, settings, facts])


class _Unpickler(pickle.Unpickler):
    """Numba would import the module of each of its own functions that a kernel calls.

    That brings in SciPy's linear algebra, for globals that compiled code never reads.
    """

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return _environment if found is environment._rebuild_env else found


def _environment(module: str, constants: list[Any], name: str) -> Any:
    if module in sys.modules or not module.startswith("numba."):
        return environment._rebuild_env(module, constants, name)
    made: Any = environment.Environment({"__name__": module})
    made.consts[:], made.env_name = constants, name
    return environment.Environment._memo.setdefault(name, made)


class _Cache(caching.NullCache):
    """Keeps machine code under a digest of its argument types and all that the kernel can reach.

    Numba's own cache looks at the kernel's file alone. It also imports the whole compiler, which
    is a fifth of a short run, while compiled code needs only the runtime.
    """

    def __init__(self, compiled: Any) -> None:
        self._kernel = compiled

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        if content := disk_cache.read(self._entry(sig)[0]):
            with suppress(Exception):  # unpickling can raise anything
                parts = _Unpickler(io.BytesIO(content)).load()
                return compiler.CompileResult._rebuild(target_context, *parts)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        name, steady = self._entry(sig)
        if steady and not cres.library.has_dynamic_globals:
            disk_cache.write(name, serialize.dumps(cres._reduce()))

    def _entry(self, signature: Any) -> tuple[str, bool]:
        """Its name, and whether that is sure: a callee keeps a constant that is patched later."""
        roots, reached = reach(self._kernel, signature)
        for item, version in reached.items():
            _versions[item].add(version)
        steady = all(len(_versions[item]) == 1 for item in reached)
        return cache_key(roots, *reached.values()), steady


def kernel(function: F) -> F:
    """Compile ``function`` on first use, release the GIL while it runs, and cache it on disk."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    compiled._cache = _Cache(compiled)
    return cast(F, compiled)


def inlined(function: F) -> F:
    """Compile a small helper into the kernels that call it, so that a call costs nothing."""
    return cast(F, numba.njit(inline="always", nogil=True, error_model="numpy")(function))


def internal(function: F) -> F:
    """Compile a function that only kernels call, and that allocates nothing.

    Numba passes a named tuple field by field and counts references to each of its arrays, which
    takes longer than most moves of a search. So a kernel takes a ``reference`` to its tuples once,
    and hands that to these functions, which count no references.
    """
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target


register_model(_Reference)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:  # type: ignore[override]
        fields = kind.target.fields
        return kind.target[fields.index(name)] if name in fields else None


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    whole = builder.bitcast(pointer, context.get_value_type(kind.target).as_pointer())
    field = builder.load(cgutils.gep_inbounds(builder, whole, 0, index))
    return impl_ret_borrowed(context, builder, kind.target[index], field)


def _reference(_: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, arguments[0]), cgutils.voidptr_t)

    return _Reference(target)(target), generate


#: A pointer to a kernel's named-tuple argument, with the same fields; valid until it returns.
reference: Callable[[T], T] = cast(Any, intrinsic(_reference))


@contextmanager
def announcing(listener: Callable[[], None] | None) -> Iterator[None]:
    """Call ``listener`` once if a kernel has to be compiled, as opposed to loaded from disk."""
    if listener:
        _listeners.append(listener)
    try:
        yield
    finally:
        if listener in _listeners:
            _listeners.remove(listener)


class _StopTheClock(event.Listener):
    def on_start(self, _: Any) -> None:
        clock.pause()
        while _listeners:
            _listeners.pop()()

    def on_end(self, _: Any) -> None:
        clock.resume()


event.register("numba:compile", _StopTheClock())
