"""A cache for objects that hold large arrays, and live for one cycle."""

import weakref
from collections.abc import Callable
from functools import lru_cache, partial
from types import MethodType
from typing import TypeVar, cast

T = TypeVar("T")


def cached_method(method: Callable[..., T], size: int) -> Callable[..., T]:
    """Keeps the last results. Unlike `lru_cache` alone, it lets its owner be freed at once."""
    bound = cast(MethodType, method)
    return lru_cache(size)(partial(bound.__func__, weakref.proxy(bound.__self__)))
