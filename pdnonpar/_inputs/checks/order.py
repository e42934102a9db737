"""An order of the treatments that nobody declared, and so may not be the one meant."""

from pdnonpar._errors import listing, show
from pdnonpar._inputs.observations import Observations
from pdnonpar._notes import Note, warning

DECLARE_ORDER = "Declare the order with levels=[...] or an ordered categorical."


def order_notes(data: Observations, one_sided: bool, subject: str = "The trend") -> list[Note]:
    """For a result that depends on an order of the treatments that nobody declared."""
    labels = data.treatments
    if data.declared or (len(labels) <= 2 and not one_sided):
        return []
    used = f"{subject} uses {listing(labels, 12)}."
    if len(labels) == 2:
        first, second = map(show, labels)
        used = (
            f"This one-sided test takes {first} first and {second} second, so a difference is "
            f"{first} minus {second}."
        )
    text = f"{data.treatment_name!r} has no declared order. {used} {DECLARE_ORDER}"
    return [warning("order", text)]
