"""One problem from several starts, or in other units."""
