"""Numbers in the columns of a summary."""


def row(digits: int, label: str, *cells: str | complex) -> str:
    return f"{label:<8}" + "".join(f"{cell(x, digits):>{digits + 9}}" for x in cells)


def cell(value: str | complex, digits: int) -> str:
    return value if isinstance(value, str) else f"{value:#.{digits}g}"
