"""Rematerialisation: a layer keeps only its inputs, and computes the rest again for gradients."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from flax import nnx

Method = TypeVar("Method", bound=Callable[..., Any])


def rematerialisable(method: Method) -> Method:
    """For the `__call__` of a layer with an attribute `rematerialise`, which the trainer sets."""

    @wraps(method)
    def call(layer: Any, x: Any, *others: Any) -> Any:
        if not layer.rematerialise:
            return method(layer, x, *others)
        return nnx.remat(lambda layer, x: method(layer, x, *others))(layer, x)

    return cast(Method, call)
