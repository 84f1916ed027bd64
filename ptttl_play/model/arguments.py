"""Check the types of a public function's arguments, at the call, from its annotations.

Much of what a caller gives us is used later, in the player's thread or in another process. A value
of the wrong type would fail there, far from its cause, and so would a numpy scalar in some of
Python's own functions. So each value becomes a plain Python one where it enters.
"""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cache, wraps
from inspect import Parameter, signature
from numbers import Real
from types import NoneType, UnionType
from typing import IO, Any, NamedTuple, ParamSpec, TypeVar, Union, get_args, get_origin

_P = ParamSpec("_P")
_R = TypeVar("_R")

_DESCRIPTIONS: dict[object, str] = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "a string",
    NoneType: "None",
    Callable: "a function",
}


class _Expected(NamedTuple):
    """A parameter's name, and the classes that it takes. With no classes, it is not checked."""

    name: str
    classes: tuple[type, ...]


class _Parameters(NamedTuple):
    positional: list[_Expected]
    by_keyword: dict[str, _Expected]
    more_positional: _Expected | None  # for `*args`
    more_keywords: _Expected | None  # for `**kwargs`


def checked_arguments(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Decorate a function so that each call checks its arguments against their annotations.

    Any real number is passed on as a `float`, and any whole number as an `int`, whichever the
    annotation names. That includes numpy's scalars. Any other type raises a
    TypeError that names the parameter. A parameter that takes a collection, a file or `Any` is left
    to the function.

    Args:
        function: A function or method whose annotations are classes, `Callable`, or unions of them.
    """
    # Read at the first call, as an annotation may name a class that is not yet defined.
    parameters_of = cache(lambda: _read_parameters(function))
    # Some of these functions run for every note, so types that have passed are not looked at again.
    passed_types: set[tuple[type, ...]] = set()

    @wraps(function)
    def call(*values: Any, **keywords: Any) -> _R:
        types = tuple(map(type, values))
        if not keywords and types in passed_types:
            return function(*values)  # type: ignore[call-arg]
        positional, by_keyword, more_positional, more_keywords = parameters_of()
        checked = list(values)
        is_exact = True
        for index, value in enumerate(values):
            expected = positional[index] if index < len(positional) else more_positional
            if expected and expected.classes and type(value) not in expected.classes:
                checked[index] = converted(expected.name, value, *expected.classes)
                is_exact = False
        if is_exact:
            passed_types.add(types)
        for keyword, value in keywords.items():
            expected = by_keyword.get(keyword, more_keywords)
            if expected and expected.classes and type(value) not in expected.classes:
                keywords[keyword] = converted(keyword, value, *expected.classes)
        return function(*checked, **keywords)

    return call


def converted(name: str, value: Any, *classes: type) -> Any:
    """Return `value` as one of `classes`, or raise a TypeError that calls it `name`.

    So `numpy.float32(2)` gives 2.0 for `float`, and 2 for `int`. `"2"` gives neither.
    """
    if getattr(value, "shape", None) == ():  # one of numpy's scalars
        value = value.item()
    if type(value) in classes:
        return value
    if isinstance(value, int | float | Decimal | Real):
        if float in classes:
            return float(value)
        is_whole = not isinstance(value, Decimal) or value.is_finite()
        if int in classes and is_whole and value % 1 == 0:
            return int(value)  # type: ignore[arg-type]
        if bool in classes and value in (0, 1):
            return bool(value)
    elif isinstance(value, classes):
        return value
    raise TypeError(f"{name} must be {_described(classes)}, not {value!r:.40}")


def require_iterable(name: str, value: Any, expected: str) -> None:
    """Raise a TypeError unless `value` is iterable. `expected` describes a valid value."""
    try:
        iter(value)
    except TypeError:
        raise TypeError(f"{name} must be {expected}, not {value!r:.40}") from None


def _described(classes: tuple[type, ...]) -> str:
    covered_by_float = (int, Fraction, complex) if float in classes else ()
    *others, last = (
        _DESCRIPTIONS.get(each) or f"{'an' if each.__name__[0] in 'AEIOU' else 'a'} {each.__name__}"
        for each in classes
        if each not in covered_by_float
    )
    return f"{', '.join(others)} or {last}" if others else last


def _read_parameters(function: Callable[..., object]) -> _Parameters:
    positional = []
    by_keyword = {}
    more_positional = more_keywords = None
    for name, parameter in signature(function, eval_str=True).parameters.items():
        expected = _Expected(name, _classes_of(parameter.annotation))
        if parameter.kind is Parameter.VAR_POSITIONAL:
            more_positional = expected
        elif parameter.kind is Parameter.VAR_KEYWORD:
            more_keywords = expected
        else:
            by_keyword[name] = expected
            if parameter.kind is not Parameter.KEYWORD_ONLY:
                positional.append(expected)
    return _Parameters(positional, by_keyword, more_positional, more_keywords)


def _classes_of(annotation: Any) -> tuple[type, ...]:
    """Return the classes that an annotation allows, or none if `isinstance` cannot decide."""
    is_union = get_origin(annotation) in (Union, UnionType)
    classes: list[Any] = []
    for member in get_args(annotation) if is_union else [annotation]:
        if get_origin(member) is Callable:
            classes.append(Callable)
        elif get_origin(member) or member in (Any, Parameter.empty) or issubclass(member, IO):
            return ()
        else:
            classes.append(member)
    return tuple(classes)
