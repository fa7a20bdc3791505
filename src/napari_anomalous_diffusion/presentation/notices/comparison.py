"""The words of the notices about a comparison."""

from .templates import Facts, Template, either


def _literal(name: str) -> str:
    """Return a name of the user's, in which a template must not take braces for a field."""
    return name.replace("{", "{{").replace("}", "}}")


def _few_tracks(facts: Facts) -> str:
    cells = (f"{source} in {condition} ({count})" for source, condition, count in facts["cells"])
    return (
        "These cells have under {fewest} usable tracks, so they have no values of their own and do "
        f"not count in the tests: {_literal('; '.join(cells))}."
    )


def _kinds_differ(facts: Facts) -> str:
    found = (f"{name}: {' and '.join(kinds) or 'none'}" for name, kinds in facts["kinds"].items())
    return (
        "The conditions differ in the kinds of motion found beside diffusion "
        f"({_literal('; '.join(found))}). The mean α and D cover only the particles that have an "
        "α. A kind that was not found may be too rare to show."
    )


ABOUT_A_COMPARISON: dict[str, Template] = {
    "few_tracks": _few_tracks,
    "one_replicate_each": (
        "Each condition comes from one replicate, so its cells are the units. A difference may be "
        "between days or dishes, not conditions. Repeat the experiment."
    ),
    "single_replicate": either(
        "others_have_more",
        if_true=(
            "Only one replicate stands behind {conditions:, :}, which is taken to vary as those of "
            "the others do. It may be an odd one. Record several for each."
        ),
        if_false=(
            "Only one replicate stands behind {conditions:, :}, so tracks are the unit. A "
            "difference may be between cells, not conditions. Record several for each."
        ),
    ),
    "single_file": either(
        "others_have_more",
        if_true=(
            "Only one recording stands behind {conditions:, :}, which is taken to vary as those of "
            "the others do. It may be an odd one. Record several for each."
        ),
        if_false=(
            "Only one recording stands behind {conditions:, :}, so tracks are the unit. A "
            "difference may be between cells, not conditions. Record several for each."
        ),
    ),
    "immobile_differs": (
        "Only some conditions have an immobile fraction. Means are of mobile particles, so they "
        "may cover different particles; and short tracks can hide slow motion."
    ),
    "kinds_differ": _kinds_differ,
    "populations_unmatched": either(
        "of_molecules",
        if_true=(
            "{first} and {second} do not have the same populations, so their shares are not "
            "compared. Their means are."
        ),
        if_false=(
            "{first} and {second} do not have the same populations, so their shares of tracks are "
            "not compared. Their means are."
        ),
    ),
}
