"""A direction that may not be the one meant: an order that was guessed, or ranks reversed."""

from pdnonpar._errors import listing, show
from pdnonpar._inputs.observations import Observations
from pdnonpar._notes import Note, caution, warning

DECLARE_ORDER = "Declare the order with levels=[...] or an ordered categorical."


def side_notes(data: Observations, one_sided: bool) -> list[Note]:
    """For a one-sided test of a response that was negated."""
    if data.options.ascending or not one_sided:
        return []
    text = (
        "With ascending=False, a one-sided alternative is about the negated response: 'greater' "
        f"or 'increasing' means smaller values of {data.response.name!r}, and 'less' larger ones. "
        "If you meant the reverse, leave ascending out."
    )
    return [caution("side", text)]


def order_notes(data: Observations, one_sided: bool, subject: str = "The trend") -> list[Note]:
    """For a result that depends on an order of the treatments that nobody declared."""
    labels = data.treatments
    if data.declared or (len(labels) <= 2 and not one_sided):
        return side_notes(data, one_sided)
    used = f"{subject} uses {listing(labels, 12)}."
    if len(labels) == 2:
        first, second = map(show, labels)
        used = (
            f"This one-sided test takes {first} first and {second} second, so a difference is "
            f"{first} minus {second}."
        )
    text = f"{data.treatment_name!r} has no declared order. {used} {DECLARE_ORDER}"
    return [warning("order", text), *side_notes(data, one_sided)]
