"""A folder for each family of methods. A family computes, and hands its facts to `_output`."""
