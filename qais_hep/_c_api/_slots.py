"""The trained states that a process keeps between calls, by number."""

from typing import NamedTuple

from ..states._base import Proposal


class Slot(NamedTuple):
    state: Proposal
    generation: int  # the runs that went into the state


SLOTS: dict[int, Slot] = {}


def warm_start(number: int, ndim: int) -> tuple[Proposal | None, int]:
    """The state to learn on from and its generation; (None, 0) unless the slot holds one of this dimension."""
    slot = SLOTS.get(number)
    return slot if slot and slot.state.ndim == ndim else (None, 0)


def trained(number: int, ndim: int | None = None) -> Slot:
    """What the slot holds, which must be a state, and of `ndim` dimensions if that is given."""
    if number not in SLOTS:
        raise ValueError(f"slot {number} is empty; fill it with qais_train, qais_load_state or gridno = {number}")
    slot = SLOTS[number]
    if ndim not in (None, slot.state.ndim):
        raise ValueError(f"the state in slot {number} has {slot.state.ndim} dimensions, but ndim is {ndim}")
    return slot
