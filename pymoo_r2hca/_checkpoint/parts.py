"""How the parts of an engine say what a checkpoint must keep of them."""

from collections.abc import Iterator, Mapping


class Part:
    """Something that a loaded run makes anew, and then gives the values that were stored for it.

    `stored` maps the name of each such value in a checkpoint to the attribute that holds it. The
    names must never change, but an attribute may be renamed or move to another part. A value may
    hold only arrays, batches, Python's own types and the user's objects. One that a checkpoint
    lacks stays as the constructor made it, and one that no part asks for is ignored.
    """

    stored: Mapping[str, str] = {}


def stored_attributes(thing: object) -> Iterator[tuple[str, Part, str]]:
    """Yield the stored name, the part and the attribute, for this part and all that it holds."""
    if isinstance(thing, list):
        for item in thing:
            yield from stored_attributes(item)
    elif isinstance(thing, Part):
        for name, attribute in thing.stored.items():
            yield name, thing, attribute
        yield from stored_attributes(list(vars(thing).values()))
