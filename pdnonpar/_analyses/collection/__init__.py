"""Many results together, from the facts that each hands to the writer."""
