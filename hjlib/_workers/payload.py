"""Packing users' code for a worker, which rebuilds each of their modules once, as a real module.

Imported there, a module would miss what the caller has set in it, and its file may not be there.
So functions and values travel, and the source runs only for a part that cannot, such as a library.
"""

import ctypes
import functools
import gc
import io
import linecache
import sys
import threading
from collections.abc import Iterable
from pathlib import Path
from types import CellType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from hjlib._usercode.modules import Namespace, own_modules
from hjlib._usercode.reach import contents, imported_by
from hjlib._workers.resources import remade, resources, settings_of

CACHED: Any = type(functools.cache(len))
LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}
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
        file, set_errors = io.BytesIO(), functools.partial(np.seterr, **np.geterr())
        _Packer(file).dump(_Call(_itself, thing, _Call(set_errors)))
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
        self._seen: dict[int, Any] = {}
        self._places: dict[int, tuple[Namespace, tuple[Any, ...]]] = {}  # of the resources

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type | FunctionType) and thing.__module__ in self._own:
            space: Any = getattr(sys.modules.get(thing.__module__), "__dict__", {})
            if space.get(thing.__name__) is thing:
                self._values(space, {thing.__name__: thing})
        if id(thing) in self._places:
            return self._made_anew(thing, *self._places[id(thing)])
        if isinstance(thing, ctypes.CDLL):  # cloudpickle would take one that has yet to be called
            raise TypeError(f"cannot pickle {thing}")
        if isinstance(thing, ModuleType) and thing.__name__ in self._own:
            values = self._values(vars(thing), contents(vars(thing)))
            return _itself, (self._home(vars(thing)),), values
        if isinstance(thing, CellType) and gc.get_referents(thing):
            return CellType, (), (None, {"cell_contents": thing.cell_contents})
        if type(thing) is CACHED and thing.__module__ in {"__main__", *self._own}:
            return _cached, (thing.__wrapped__, thing.cache_parameters())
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
        """Give those of a module's values that are sent, and note where they hold resources."""
        if not self._has_file(space):
            return values
        if self._on_trial:
            return {}
        for name, value in values.items():
            for resource, path in resources(value, travels, self._seen, (name,)):
                self._places[id(resource)] = space, path
        return values

    def _made_anew(self, resource: Any, space: Namespace, path: tuple[Any, ...]) -> Any:
        """The source that makes it may use any value of its module, or of one that it imports."""
        if type(resource) in LOCKS:
            return LOCKS[type(resource)], ()
        imported = imported_by(compile(Path(space["__file__"]).read_bytes(), "", "exec"), space)
        home = _Call(_itself, self._home(space), sys.modules.get(space["__name__"]), *imported)
        settings = {k: v for k, v in settings_of(resource).items() if travels(v)}
        return remade, (home, path, settings)


def travels(value: Any) -> bool:
    try:
        _Packer(io.BytesIO(), on_trial=True).dump(value)
    except Exception:
        return False
    return True


def _module(notes: Namespace, loaded: bool, source: str, names: list[str]) -> ModuleType:
    """An empty module, which runs its source if it is asked for a name that was not sent."""

    @functools.cache
    def as_made() -> Namespace:
        """Run the source, and give what it makes. The values that were sent stay."""
        names.clear()
        sent = [(m, dict(vars(m))) for m in (module, *map(sys.modules.get, own_modules()))]
        exec(compile(source, notes["__file__"], "exec"), vars(module))
        made = dict(vars(module))
        for other, values in sent:
            vars(other).update(values)
        return made

    def from_source(name: str) -> Any:
        if source and name in names:
            as_made()
        return object.__getattribute__(module, name)

    module = ModuleType("")
    vars(module).update(notes, __getattr__=from_source, __as_made__=as_made)
    if loaded:
        sys.modules[module.__name__] = module
    return module


def _itself(thing: Any, *unpacked_with_it: Any) -> Any:
    return thing


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
