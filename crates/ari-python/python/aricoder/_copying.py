"""What `copy` and `pickle` do with objects that hold the state of a stream."""

from typing import NoReturn


class Uncopyable:
    """Refuses to be copied, since the default shallow copy would share the state."""

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"cannot pickle or copy a {type(self).__name__}")
