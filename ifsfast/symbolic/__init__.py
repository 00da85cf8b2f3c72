"""Text to an expression graph, and what is done with one: calculus, enclosures, a flat program."""
