"""Says what is wrong with a line of MPS data."""

from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.formats.mps.fields import number
from sqic_py.formats.parsing.tables import Names


def bad_row(fields: list[str]) -> FileFormatError:
    if len(fields) > 2 and fields[0].upper() in ("N", "E", "L", "G"):
        return _blank_in_name(fields[1:])
    if len(fields) != 2:
        return wrong_fields("ROWS", fields, "a type and a name")
    return FileFormatError(f"a row's type must be N, E, L or G, not {quoted(fields[0])}")


def opens_integer_block(fields: list[str], rows: Names) -> bool:
    """For a line of COLUMNS that holds no entry. It is a mistake unless it is a marker."""
    count = len(fields)
    if count == 3 and fields[1].strip("'\"").upper() == "MARKER":
        marker = fields[2].strip("'\"").upper()
        if marker not in ("INTORG", "INTEND"):
            raise FileFormatError(f"the marker {quoted(marker)} is not supported")
        return marker == "INTORG"
    for words in (count - 4, count - 2):
        if words > 1 and fields[words] in rows and not _is_value(fields[2], rows):
            raise _blank_in_name(fields[:words])
    if count not in (3, 5):
        raise wrong_fields("COLUMNS", fields, "a column, then one or two pairs of a row and a value")
    raise unknown_row(fields[1])


def unknown_row(name: str) -> FileFormatError:
    return FileFormatError(f"row {quoted(name)} is not declared in ROWS")


def term(names: Names, i: int, j: int) -> str:
    return f"the term in {quoted(names.name(i))} and {quoted(names.name(j))}"


def unsupported_cone(argument: str) -> str:
    """`argument` follows CSECTION, and ends in the kind of the cone."""
    is_second_order = argument.upper().endswith("QUAD")
    advice = "as a quadratic row, with QCMATRIX" if is_second_order else "as a nonlinear constraint of sqic_py.minimize"
    return f"; state {'a second-order cone' if is_second_order else 'a cone that is not of second order'} {advice}"


def wrong_fields(section: str, fields: list[str], expected: str) -> FileFormatError:
    advice = "; a name may hold no blank" if len(fields) > (4 if section == "BOUNDS" else 5) else ""
    return FileFormatError(f"a line of {section} holds {expected}; found {quoted(' '.join(fields))}{advice}")


def _is_value(field: str, rows: Names) -> bool:
    try:
        number(field)
    except FileFormatError:
        return False
    return field not in rows


def _blank_in_name(words: list[str]) -> FileFormatError:
    return FileFormatError(
        f"the name {quoted(' '.join(words))} has a blank in it, which only fixed format allows, "
        "and this line does not keep to its columns; rename it"
    )
