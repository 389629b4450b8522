"""Packing users' code for a worker, which rebuilds each of their modules once, as a real module.

Imported there, a module would miss what the caller has set in it, and its file may not be there.
So functions and values travel, and the source runs only for a value that cannot, such as a lock.
"""

import functools
import gc
import io
import linecache
import sys
from collections.abc import Iterable
from pathlib import Path
from types import CellType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from hjlib._usercode.loading import Namespace, contents, imported_by, own_modules

CACHED: Any = type(functools.cache(len))
NOTES = ("__name__", "__package__", "__file__", "__path__", "__version__", "__all__")


def pack(thing: Any, name: str, loaded: Iterable[str]) -> bytes:
    """Pickle `thing` with its modules. `loaded` is `own_modules()`, which is slow to find."""
    own = set(loaded) - cloudpickle.list_registry_pickle_by_value()
    files = {key: sys.modules[key].__file__ or ".py" for key in own}
    compiled = {key.split(".")[0] for key in own if not files[key].endswith(".py")}
    modules = [sys.modules[key] for key in own if key.split(".")[0] not in compiled]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        _Packer(file := io.BytesIO()).dump(thing)
    except Exception as error:
        raise TypeError(f"{name} cannot be sent to workers ({error}); use workers=1") from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


class _Call:
    """What this call gives in the worker."""

    def __init__(self, function: Any, *args: Any) -> None:
        self._recipe = function, args

    def __reduce__(self) -> Any:
        return self._recipe


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle alone would give functions copies of their module's globals and of their cells.

    A packer `on_trial` only finds whether a value can travel, and leaves modules' values out.
    """

    def __init__(self, file: io.BytesIO, on_trial: bool = False) -> None:
        super().__init__(file)
        self._on_trial, self._own = on_trial, cloudpickle.list_registry_pickle_by_value()
        self._homes: dict[int, _Call] = {}
        self._verdicts: dict[int, bool] = {}

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, ModuleType) and thing.__name__ in self._own:
            values = self._values(vars(thing), contents(vars(thing)))
            return _itself, (self._home(vars(thing)),), values
        if isinstance(thing, CellType) and gc.get_referents(thing):
            return CellType, (), (None, {"cell_contents": thing.cell_contents})
        if type(thing) is CACHED and thing.__module__ in {"__main__", *self._own}:
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if isinstance(thing, type | FunctionType) and thing.__module__ in self._own:
            space: Any = getattr(sys.modules.get(thing.__module__), "__dict__", {})
            if space.get(thing.__name__) is thing and not self._travels(thing):
                return self._from_source(space, thing.__name__).__reduce__()
        recipe = super().reducer_override(thing)
        if recipe is NotImplemented or not isinstance(thing, FunctionType):
            return recipe
        make, (code, scope, *_), (attributes, slots), *rest = recipe
        space, imported = thing.__globals__, []
        if space.get("__name__") in {"__main__", *self._own} or "__file__" not in space:
            scope = _Call(vars, self._home(space))
            slots["__globals__"] = self._values(space, slots["__globals__"])
            imported = [*imported_by(code, space)]
        state = _Call(_itself, (attributes, slots), *imported)
        return make, (code, scope, None, None, thing.__closure__), state, *rest

    def _home(self, space: Namespace) -> _Call:
        """The worker's one module for these globals."""
        if id(space) not in self._homes:
            notes, own = {key: space[key] for key in NOTES if key in space}, self._has_file(space)
            loaded = own and getattr(sys.modules.get(space["__name__"]), "__dict__", 0) is space
            source = "".join(linecache.updatecache(space["__file__"] or "")) if own else ""
            self._homes[id(space)] = _Call(_module, notes, loaded, source, [*contents(space)])
        return self._homes[id(space)]

    def _has_file(self, space: Namespace) -> bool:
        return space.get("__name__") in self._own and "__file__" in space

    def _values(self, space: Namespace, values: Namespace) -> Namespace:
        if not self._has_file(space):
            return values
        sent = {} if self._on_trial else values
        return {k: v if self._travels(v) else self._from_source(space, k) for k, v in sent.items()}

    def _travels(self, value: Any) -> bool:
        if id(value) not in self._verdicts:
            self._verdicts[id(value)] = self._on_trial or travels(value)
        return self._verdicts[id(value)]

    def _from_source(self, space: Namespace, name: str) -> _Call:
        """What the source makes may use any value of its module, or of one that it imports."""
        imported = imported_by(compile(Path(space["__file__"]).read_bytes(), "", "exec"), space)
        home = _Call(_itself, self._home(space), sys.modules.get(space["__name__"]), *imported)
        return _Call(getattr, home, name)


def travels(value: Any) -> bool:
    try:
        _Packer(io.BytesIO(), on_trial=True).dump(value)
    except Exception:
        return False
    return True


def _module(notes: Namespace, loaded: bool, source: str, names: list[str]) -> ModuleType:
    """An empty module, which runs its source if it is asked for a name that was not sent."""

    def from_source(name: str) -> Any:
        if source and name in names:
            names.clear()
            sent = [(m, dict(vars(m))) for m in (module, *map(sys.modules.get, own_modules()))]
            exec(compile(source, notes["__file__"], "exec"), vars(module))
            for other, values in sent:
                vars(other).update(values)
        return object.__getattribute__(module, name)

    vars(module := ModuleType("")).update(notes, __getattr__=from_source)
    if loaded:
        sys.modules[module.__name__] = module
    return module


def _itself(thing: Any, *unpacked_with_it: Any) -> Any:
    return thing


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
