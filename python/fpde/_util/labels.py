"""Labels that plots of solutions and of fits share."""


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
